"""The docs' examples run and print what their comments say, and the docs keep up with the code."""

import re
import shutil

import pytest

import reference
from checkout import ROOT
from halton_sampling import core
from halton_sampling.algorithms.support.writing.schema import sample_fields, table_fields

PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    for data in (ROOT / "docs" / "start").glob("*/*"):
        shutil.copy(data, tmp_path)
    monkeypatch.chdir(tmp_path)
    code = "\n".join(examples(page))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r'(?:\]\(|src=")([^#)"]*)#?([^)"]*)', page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_algorithm_reference_is_current():
    saved = {page.name: page.read_text(encoding="utf-8") for page in reference.FOLDER.iterdir()}
    assert saved == reference.pages(), "Run `make reference`."


def test_every_field_and_python_name_is_documented():
    for page, names in (
        ("reference/fields.md", [*sample_fields(), *table_fields()]),
        ("guide/python.md", core.__all__),
    ):
        assert set(names) <= set(re.findall(r"`(\w+)", (ROOT / "docs" / page).read_text(encoding="utf-8")))
