"""From the sample to the crew, and back."""

import re
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsAttributeEditorRelation, QgsProject, QgsVectorLayerUtils

from layers import (
    Log,
    Result,
    Table,
    by_statistic,
    csv_file,
    layer,
    plot,
    processing,
    rectangle,
    refusal,
    run,
    sample_of,
)


def kit(sample, folder, **given):
    log, given = Log(), {"INPUT": getattr(sample, "layer", sample), "OUTPUT": str(folder), **given}
    results = processing().run("halton:fieldkit", given, feedback=log)
    return Result({**results, "OUTPUT": f"{results['PACKAGE']}|layername=sites"}, log)


def enter(project_file, visits):
    """As an app does: in the project, with the form's defaults."""
    project = QgsProject()
    assert project.read(str(project_file))
    (relation,) = project.relationManager().relations().values()
    table = relation.referencingLayer()
    assert (relation.isValid(), table.startEditing()) == (True, True)
    for visit in visits:
        values = {table.fields().indexOf(name): value for name, value in visit.items()}
        feature = QgsVectorLayerUtils.createFeature(table, attributes=values, context=table.createExpressionContext())
        assert table.addFeature(feature)
    assert table.commitChanges()
    project.clear()


def type_in(workbook, cells):
    book = gdal.OpenEx(workbook, gdal.OF_VECTOR | gdal.OF_UPDATE)
    sheet = book.GetLayer(0)
    for feature in list(sheet):
        for name, value in cells.get(feature["site_id"], {}).items():
            feature[name] = value
        sheet.SetFeature(feature)


def test_the_project_works_wherever_the_folder_is_moved(tmp_path):
    given = {"MEASUREMENTS": "depth (m), nests: count, habitat: bog|heath", "BACKGROUND": layer([plot(0, 0, 10, 10)])}
    kit(sample_of(4, OVERSAMPLE=2), tmp_path / "kit", **given)
    moved = Path(shutil.move(tmp_path / "kit", tmp_path / "phone"))
    assert sorted(each.suffix for each in moved.iterdir()) == [".gpkg", ".gpx", ".pdf", ".qgz", ".xlsx"]
    project = QgsProject()
    project.read(str(moved / "project.qgz"))
    assert [each.isValid() for each in project.mapLayers().values()] == [True] * 3
    (visits,) = project.mapLayersByName("Visits")
    widgets = {field.name(): field.editorWidgetSetup().type() for field in visits.fields()}
    assert [widgets[name] for name in ("status", "date", "depth (m)", "habitat")] == [
        "ValueMap",
        "DateTime",
        "TextEdit",
        "ValueMap",
    ]
    project.clear()
    assert (moved / "sites.pdf").read_bytes().count(b"/Type /Page\n") == 3


def test_a_sites_form_holds_its_visits(tmp_path, project):
    assert project.read(kit(sample_of(4), tmp_path).results["PROJECT"])
    (sites,) = project.mapLayersByName("Sites")
    (box,) = (each for each in sites.editFormConfig().tabs() if isinstance(each, QgsAttributeEditorRelation))
    assert [box.relation().referencingLayer()] == project.mapLayersByName("Visits")


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="Only Linux lists a process's open files.")
def test_no_file_stays_open_to_keep_windows_from_moving_the_folder(tmp_path):
    given = {"INPUT": sample_of(4).layer, "BACKGROUND": layer([plot(0, 0, 10, 10)]), "OUTPUT": str(tmp_path)}
    processing().run("halton:fieldkit", given)
    assert [each.resolve() for each in Path("/proc/self/fd").iterdir() if each.resolve().parent == tmp_path] == []


def test_waypoints_tell_spares_apart_and_text_stays_text(tmp_path):
    sample = run(
        "bas", INPUT=layer([plot(0, 0, 1, 1)], zone=["=1+1 <b>&\u5317"]), STRATUM_FIELD="zone", N=2, OVERSAMPLE=2
    )
    made = kit(sample, tmp_path).results
    points = [
        {each.tag.split("}")[1]: each.text for each in point} | point.attrib
        for point in ElementTree.parse(made["GPX"]).getroot()
    ]
    assert [each["desc"].partition(", ")[2] for each in points] == sample["site_id"]
    assert [each["desc"].split(",")[0] for each in points] == ["Visit", "Visit", "Spare 1", "Spare 2"]
    assert points[0]["sym"] == points[1]["sym"] != points[2]["sym"]
    np.testing.assert_allclose([float(each["lat"]) for each in points], sample["lat"])
    assert Table(made["WORKBOOK"])["stratum"] == sample["stratum"]
    assert not re.search(b"<f[ >]", zipfile.ZipFile(made["WORKBOOK"]).read("xl/worksheets/sheet1.xml"))


@pytest.mark.parametrize("occasion", ["", "2026"])
@pytest.mark.parametrize("table", ["VISITS", "PACKAGE", "WORKBOOK"])
def test_the_round_trip(tmp_path, table, occasion):
    sample = sample_of(4, OVERSAMPLE=2)
    made = kit(sample, tmp_path, MEASUREMENTS="depth", OCCASION=occasion).results
    given = {"INPUT": sample, "TABLE": made[table]}
    assert run("adjust", **given)["outcome"] == ["pending"] * 6
    assert all("Record the visits" in refusal(name, **given) for name in ("estimate", "change"))
    kit(sample, tmp_path, MEASUREMENTS="depth", OCCASION=occasion)

    cells = {f"BAS{site}": {"status": "sampled", "depth": site + 0.5} for site in (1, 3, 4, 5)}
    cells["BAS2"] = {"status": "not target"}
    if table == "WORKBOOK":
        type_in(made[table], {site: {**own, "date": "2026-06-01"} for site, own in cells.items()})
    else:
        enter(made["PROJECT"], [{"site_id": site, **own} for site, own in cells.items()])
    assert run("adjust", **given).results["SAMPLED_COUNT"] == 4
    total = by_statistic(run("estimate", **given))["total", None]["estimate"]
    assert total == pytest.approx(15 * 4 / 5 * sample["weight"][0])
    assert run("change", **given)["estimate"][0] == pytest.approx(15 / 4)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "may hold field data" in refusal("fieldkit", INPUT=sample, OUTPUT=str(tmp_path))
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_each_occasions_kit_follows_from_the_last(tmp_path):
    sample = run("panels", INPUT=sample_of(9, OVERSAMPLE=3), REVISIT_TYPE=3, CYCLE=2, FIRST_YEAR=2026)
    first = kit(sample, tmp_path / "2026", OCCASION="2026", MEASUREMENTS="depth")
    assert first["samp_order"] == [1, 2, 3, 4, 5, 6, 10, 11, 12]
    lost = {1: "not target", 2: "no access"}
    visits = [
        {"site_id": f"BAS{k}", "status": lost.get(k, "sampled"), "depth": None if k in lost else k}
        for k in (1, 2, 3, 4, 5, 6, 10, 11)
    ]
    enter(first.results["PROJECT"], visits)
    second = kit(sample, tmp_path / "2027", OCCASION="2027", TABLE=first.results["VISITS"])
    roles = {3: "base", 7: "base", 8: "base", 9: "base", 10: "base", 11: "base", 2: "again", 12: "spare"}
    assert dict(zip(second["samp_order"], second["kit_role"])) == roles
    enter(
        second.results["PROJECT"],
        [{"site_id": f"BAS{k}", "status": "sampled", "depth": k + 1} for k in (3, 7, 8, 9, 10, 11)],
    )
    found = run("change", INPUT=sample, TABLE=second.results["VISITS"])
    assert found["estimate"][:3] == pytest.approx([39 / 6, 54 / 6, 15 / 6])


def test_what_a_kit_refuses(tmp_path):
    sample, panels = sample_of(4), run("panels", INPUT=sample_of(4), PANELS="2,2")
    given = {"OUTPUT": str(tmp_path)}
    assert "does not say which panels" in refusal("fieldkit", INPUT=panels, OCCASION="2026", **given)
    assert 'column "Status" already' in refusal("fieldkit", INPUT=sample, MEASUREMENTS="Status", **given)
    assert list(tmp_path.iterdir()) == []
    own = kit(sample, tmp_path)
    assert 'would overwrite "Sample or programme"' in refusal("fieldkit", INPUT=own, **given)


def test_the_next_kit_keeps_all_that_was_written(tmp_path):
    sample, tags = sample_of(3), ["007", "12e3", "985121012345678901"]
    rows = [(f"BAS{k}", f"2026-06-0{k}", "sampled", tags[k - 1], -43.5, k / 4) for k in (1, 2, 3)]
    table = csv_file(tmp_path, "site_id,visited,status,tag,lat,depth", rows)
    made = kit(sample, tmp_path / "kit", TABLE=table, OCCASION_FIELD="visited", OCCASION="2027").results
    visits = Table(made["VISITS"])
    assert list(zip(*(visits[name] for name in ("site_id", "visited", "status", "tag", "own_lat", "depth")))) == rows
    assert "may hold field data" in refusal("fieldkit", INPUT=sample, OUTPUT=str(tmp_path / "kit"))


def test_occasions_that_are_only_names_go_round(tmp_path):
    sample, previous = sample_of(4), {}
    for depth, season in enumerate(["spring", "summer", "autumn"]):
        made = kit(sample, tmp_path / season, OCCASION=season, MEASUREMENTS="depth", **previous).results
        enter(
            made["PROJECT"], [{"site_id": site, "status": "sampled", "depth": depth + 2} for site in sample["site_id"]]
        )
        previous = {"TABLE": made["VISITS"]}
    assert run("change", INPUT=sample, **previous)["estimate"][:3] == pytest.approx([2, 3, 4])


def test_any_edit_protects_a_kit(tmp_path):
    type_in(kit(sample_of(2), tmp_path).results["WORKBOOK"], {"BAS1": {"site_use": "gate locked"}})
    assert "may hold field data" in refusal("fieldkit", INPUT=sample_of(2), OUTPUT=str(tmp_path))


@pytest.mark.parametrize("saved_as", ["TEMPORARY_OUTPUT", "sample.gpkg"])
def test_a_sample_without_a_crs_gets_no_waypoints(tmp_path, saved_as):
    output = saved_as if saved_as.isupper() else str(tmp_path / saved_as)
    sample = run("bas", INPUT=layer([rectangle(0, 0, 100, 80)], crs=""), N=3, OUTPUT=output)
    kit(sample_of(3), tmp_path / "kit")
    assert "no GPX file" in kit(sample, tmp_path / "kit").warnings
    assert not (tmp_path / "kit" / "sites.gpx").exists()


def test_the_next_kit_loses_no_undated_visit(tmp_path):
    table = csv_file(tmp_path, "site_id,date,status", [("BAS1", "2026-06-01", "sampled"), ("BAS2", "", "not target")])
    given = {"INPUT": sample_of(4), "TABLE": table, "OCCASION": "2027", "OUTPUT": str(tmp_path / "kit")}
    assert "row 3, is empty" in refusal("fieldkit", **given)
