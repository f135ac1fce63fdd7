"""Text and attributes in every format."""

import csv
import re
import zipfile
from xml.dom import minidom

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)

from layers import Table, layer, plot, processing, run, saved

SHAPES = [plot(0, 0, 1, 1), plot(1, 0, 2, 1)]
FOREIGN = ["\u5317\u533a", "K\u0101piti \u0416 \U0001f426"]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "'=1", "of:=1+1", "-5", "-"]


def as_on_windows(name, path, **given):
    """As a dialog asks for it where the system's encoding is not Unicode."""
    context, output = QgsProcessingContext(), QgsProcessingOutputLayerDefinition(str(path))
    context.setDefaultEncoding("windows-1252")
    output.createOptions = {"fileEncoding": "windows-1252"}
    return processing().run(f"halton:{name}", {**given, "OUTPUT": output}, context=context)["OUTPUT"]


@pytest.mark.parametrize(
    "suffix", ["shp", "csv", "gpkg", "geojson", "gml", "kml", "gpx", "xlsx", "ods", "sqlite", "tab"]
)
def test_text_in_any_script_survives(tmp_path, suffix):
    given = {"INPUT": layer(SHAPES, zone=FOREIGN), "STRATUM_FIELD": "zone", "N": 1}
    sample = Table(as_on_windows("bas", tmp_path / f"sites.{suffix}", **given))
    assert sorted(sample["ogr_stratum" if suffix == "gpx" else "stratum"]) == sorted(FOREIGN)


@pytest.mark.parametrize("suffix", ["shp", "csv", "gpkg", "xlsx", "ods"])
@pytest.mark.parametrize("name", [FOREIGN[1], "=A1"])
def test_a_master_of_any_name_can_be_used(tmp_path, suffix, name):
    area = layer(SHAPES)
    master = as_on_windows("definemaster", tmp_path / f"master.{suffix}", INPUT=area, NAME=name)
    assert run("clipmaster", INPUT=area, MASTER=master, N=1)["site_id"][0].startswith(name)


def test_a_csv_file_tells_excel_its_encoding_only_if_need_be(tmp_path):
    for zones, start in ((FOREIGN, b"\xef\xbb\xbfsite_id"), (["a", "b"], b"site_id")):
        run("bas", INPUT=layer(SHAPES, zone=zones), OUTPUT=str(tmp_path / "sites.csv"))
        assert (tmp_path / "sites.csv").read_bytes().startswith(start)


def renamed(source, names):
    source.dataProvider().renameAttributes(dict(enumerate(names)))
    source.updateFields()
    return source


def test_a_shapefile_cuts_names_and_text_between_letters(tmp_path):
    long = FOREIGN[0] * 50
    area = renamed(layer(SHAPES[:1], a=[long], b=[2]), [long[:6], long[:8]])
    sample = run("bas", INPUT=area, N=1, OUTPUT=str(tmp_path / "sites.shp"))
    assert list(sample.rows()[0].items())[-3:-1] == [(long[:3], long[:84]), (long[:2] + "_2", 2)]
    assert "cut to 254 bytes" in sample.warnings


@pytest.mark.parametrize("suffix", ["gpx", "kml", "gml"])
def test_xml_is_valid_whatever_the_names_and_values(tmp_path, suffix):
    names = ["Area (ha)", "Area [ha]", "2nd", 'a<b&"c"', "x:y", "m\u00b2", "time", "description", "\u5317"]
    values = ["<b>x", "<b>x</i>", "a]]>b", "&amp;", "a\x01b", "&lt;a&gt;", "noon", "<script>", "ok"]
    area = renamed(layer(SHAPES[:1], **{f"f{at}": [value] for at, value in enumerate(values)}), names)
    sample = run("bas", INPUT=area, N=1, OUTPUT=str(tmp_path / ("sites.gml" if suffix == "gml" else f"a&b.{suffix}")))
    document = minidom.parse(sample.results["OUTPUT"])
    assert not any(document.getElementsByTagName(tag) for tag in ("b", "script", "time", "description"))
    found = [str(value).replace(" ", "") for value in sample.rows()[0].values()]
    assert {value.replace("\x01", "") for value in values} <= set(found)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
def test_text_is_no_formula_and_reads_back(tmp_path, suffix):
    shapes = [plot(at, 0, at + 1, 1) for at in range(len(FORMULAS))]
    area, path = renamed(layer(shapes, zone=FORMULAS), ["=zone"]), tmp_path / f"sites.{suffix}"
    run("bas", INPUT=area, STRATUM_FIELD="=zone", N=2, OUTPUT=str(path))
    if suffix == "csv":
        with path.open(newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert not [cell for cell in cells if re.match(r"\s*[=+@]|-[^0-9]", cell)]
    else:
        with zipfile.ZipFile(path) as book:
            assert not any(re.search(rb"<f>|table:formula", book.read(name)) for name in book.namelist())
    again = run("panels", INPUT=str(path), PANELS="1,1")
    assert set(again["stratum"]) == set(again["=zone"]) == set(FORMULAS)


@pytest.fixture
def awkward(tmp_path):
    path = str(tmp_path / "awkward.gpkg")
    saved(layer(SHAPES[:1]), path)
    dataset = gdal.OpenEx(path, gdal.OF_UPDATE)
    table = dataset.GetLayer(0)
    structured, short = ogr.FieldDefn("notes", ogr.OFTString), ogr.FieldDefn("short", ogr.OFTString)
    structured.SetSubType(ogr.OFSTJSON)
    short.SetWidth(2)
    for field in (structured, short, ogr.FieldDefn("photo", ogr.OFTBinary)):
        table.CreateField(field)
    dataset.ExecuteSQL("""UPDATE awkward SET notes = '{"a": [1]}', short = 'longer', photo = x'00ff'""")
    del table, dataset
    return QgsVectorLayer(path)


@pytest.mark.parametrize("suffix", ["", "gpkg", "shp", "csv", "geojson", "gpx", "kml", "xlsx"])
def test_attributes_that_a_format_cannot_hold(awkward, tmp_path, suffix):
    output = str(tmp_path / f"sites.{suffix}") if suffix else "TEMPORARY_OUTPUT"
    sample = run("bas", INPUT=awkward, N=1, OUTPUT=output)
    row = {name.removeprefix("ogr_"): value for name, value in sample.rows()[0].items()}
    assert row["notes"] in ('{"a": [1]}', {"a": [1]})
    assert row["short"] == "longer"
    assert row.get("photo") == {"": b"\x00\xff", "gpkg": b"\x00\xff", "shp": None}.get(suffix, "00FF")
    assert ('"photo"' in sample.warnings) == (suffix not in ("", "gpkg"))


@pytest.mark.parametrize("name", ["bas", "hip", "frame"])
def test_a_feature_that_is_not_saved_yet(tmp_path, name):
    editing = saved(layer(SHAPES[:1]), tmp_path / "edit.gpkg")
    editing.startEditing()
    editing.addFeature(QgsVectorLayerUtils.createFeature(editing, QgsGeometry.fromWkt(SHAPES[1])))
    result = run(name, INPUT=editing, N=10, J1=2)
    editing.rollBack()
    assert set(result["src_fid"]) == {1, None}
