import numpy as np
import pytest

from halton_sampling.core import SamplingError, SamplingWarning
from halton_sampling.core.tables import delimited
from halton_sampling.core.tables.values import numbers


def read(*values, **options):
    return numbers(values, lambda row: f"Cell {row}", **options).tolist()


def test_numbers_as_people_type_them():
    typed = [
        " 1.5 ",
        "1,5",
        "\u00a02",
        "\u22123",
        "1 234,5",
        "1,234.5",
        "1.234,5",
        "1'234",
        "1e3",
        "0,125",
        7,
        ".5",
        "+4",
    ]
    assert read(*typed) == [1.5, 1.5, 2, -3, 1234.5, 1234.5, 1234.5, 1234, 1000, 0.125, 7, 0.5, 4]
    assert read("\uff10\uff0e\uff15") == [0.5]
    assert np.isnan(read("", " ", "NA", "n/a", "NULL", "-", None, float("nan"))).all()


def test_the_column_settles_an_ambiguous_mark():
    assert read("1,234", "2,5") == [1.234, 2.5]
    assert read("1,234", "2,000.5") == [1234, 2000.5]
    assert read("1.234", "2.000.000") == [1234, 2e6]
    assert read("1.234", "7") == [1.234, 7]
    assert read("1,234", decimal=",") == [1.234]


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (("7", "1,234"), {}),
        (("1,5", "1.234"), {}),
        (("7", "1.234"), {"comma_likely": True}),
        (("1,5", "1.234", "2.5"), {}),
    ],
)
def test_what_stays_ambiguous_names_the_cell(values, options):
    with pytest.raises(SamplingError, match=r"Cell 1 holds .* could mean 1.234 or 1234"):
        read(*values, **options)


@pytest.mark.parametrize("text", ["<0.5", "12 cm", "1,2,3", "inf", "1e999", "1_0", "5%", "#DIV/0!"])
def test_what_is_no_number_names_the_cell(text):
    with pytest.raises(SamplingError, match=r"Cell 1 holds .* not a number"):
        read("1", text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_in_any_form(encoding):
    assert delimited.decode("site_id\nM\u0101ori".encode(encoding)) == "site_id\nM\u0101ori"


def test_a_code_page_is_guessed_aloud_or_taken_as_given():
    with pytest.warns(SamplingWarning, match='line 2 reads "for\u00eat"'):
        assert delimited.decode(b"a\nfor\xeat") == "a\nfor\u00eat"
    assert delimited.decode(b"\xe8", "windows-1250") == "\u010d"


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_the_delimiter_is_found_below_a_title(delimiter):
    rows, found = delimited.split(
        f'Results, 2026; final\r\n\r\nx{delimiter} Site ID\r\n"1,5"{delimiter}A\r\n', "site_id"
    )
    assert (found, rows[3]) == (delimiter, ["1,5", "A"])


def test_a_stray_byte_does_not_change_the_encoding_of_the_whole_file():
    with pytest.raises(SamplingError, match="Line 2 of the table is not valid UTF-8"):
        delimited.decode("m\u00fdri\n".encode() + b"\xff")
    assert delimited.split(delimited.decode(b"site_id\nA\0"), "site_id")[0] == [["site_id"], ["A"]]
