"""No output replaces an input, a GeoPackage holds its record, and a failed run leaves nothing."""

import os
import sqlite3
import zipfile
from contextlib import closing

import pytest
from osgeo import gdal
from qgis.core import QgsVectorFileWriter, QgsVectorLayer, QgsVectorLayerJoinInfo

from layers import Table, X, Y, layer, plot, raster, refusal, run, saved


@pytest.fixture
def area():
    return layer([plot(0, 0, 1, 1), plot(1, 0, 2, 1)], zone=["a", "b"])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.endswith(("-wal", "-shm"))}


def assert_refused(folder, **given):
    before = contents(folder)
    assert "would overwrite" in refusal("bas", **given)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("v1.2.gpkg", "v1.2"),
        ("a.b.c.gpkg", "a.b.c"),
        ("area.shp", "area.SHP"),
        ("area.shp", "area.dbf"),
        ("area.json.geojson", "area.json"),
        ("area.gpkg", "area.gpkg|layername=AREA"),
    ],
)
def test_another_name_for_the_input(area, tmp_path, source, output):
    # Not by Processing, which in QGIS 3.40 cannot save under a name with several dots.
    path, options = tmp_path / source, QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    QgsVectorFileWriter.writeAsVectorFormatV3(area, str(path), area.transformContext(), options)
    assert_refused(tmp_path, INPUT=str(path), OUTPUT=str(tmp_path / output))


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_to_the_input(area, tmp_path, link):
    source = saved(area, tmp_path / "area.gpkg")
    link(tmp_path / "area.gpkg", tmp_path / "other.gpkg")
    assert_refused(tmp_path, INPUT=source, OUTPUT=str(tmp_path / "other.gpkg"))


def test_layers_built_on_the_file(area, tmp_path, project):
    path = tmp_path / "area.gpkg"
    base = project.addMapLayer(saved(area, path))
    base.setName("base")
    (tmp_path / "area.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="area"><SrcDataSource>{path}</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )
    joined, join = layer([plot(0, 0, 1, 1)], zone=["a"]), QgsVectorLayerJoinInfo()
    join.setJoinLayer(base)
    join.setJoinFieldName("zone")
    join.setTargetFieldName("zone")
    joined.addJoin(join)
    built = [
        QgsVectorLayer("?query=select * from base", "by name", "virtual"),
        QgsVectorLayer(f"?layer=ogr:{path}:own", "embedded", "virtual"),
        QgsVectorLayer(str(tmp_path / "area.vrt")),
        joined,
    ]
    for source in built:
        assert source.isValid()
        for output in (str(path), f"ogr:dbname='{path}' table=\"area\" (geom)"):
            assert_refused(tmp_path, INPUT=source, OUTPUT=output)
    assert_refused(tmp_path, INPUT=area, BOX=base, OUTPUT=str(path))
    assert len(run("bas", INPUT=built[2], N=3, OUTPUT=f"{path}|layername=sites")) == 3


def test_a_raster_built_on_the_file(tmp_path):
    grid = raster(tmp_path / "d.tif", [[1, 2]], (X, Y, X + 2e3, Y + 1e3))
    gdal.Translate(str(tmp_path / "d.gpkg"), grid)
    gdal.BuildVRT(str(tmp_path / "d.vrt"), [str(tmp_path / "d.gpkg")]).FlushCache()
    for name in ("d.gpkg", "d.vrt"):
        assert_refused(tmp_path, DENSITY_RASTER=str(tmp_path / name), OUTPUT=str(tmp_path / "d.gpkg"))


def test_an_archive_that_holds_the_input(area, tmp_path):
    saved(area, tmp_path / "area.geojson")
    with zipfile.ZipFile(tmp_path / "area.zip", "w") as archive:
        archive.write(tmp_path / "area.geojson", "area.geojson")
    given = {"INPUT": QgsVectorLayer(f"/vsizip/{tmp_path}/area.zip/area.geojson"), "REPORT": str(tmp_path / "area.zip")}
    assert "would overwrite" in refusal("simulate", **given)


@pytest.mark.parametrize("name", ["sites.gpkg", "2026.12.20 sites.gpkg", "it's \u5317.GPKG", "no suffix"])
def test_a_geopackage_holds_its_record_also_when_it_was_in_the_project(area, tmp_path, project, name):
    for seed in (1, 2, 3):
        sample = run("bas", INPUT=area, N=4 + seed, SEED=seed, OUTPUT=str(tmp_path / name))
        path = sample.results["OUTPUT"]
        with closing(sqlite3.connect(path)) as database:
            record = str(database.execute("SELECT metadata FROM gpkg_metadata").fetchall())
        assert [f"SEED_USED: {each}" in record for each in (seed - 1, seed)] == [False, True]
        assert len(Table(project.addMapLayer(QgsVectorLayer(path)))) == 4 + seed


def test_each_layer_of_a_geopackage_holds_its_own_record(area, tmp_path):
    path = tmp_path / "survey.gpkg"
    for table, seed in (("one", 1), ("two.2", 2), ("one", 3)):
        run("bas", INPUT=area, SEED=seed, OUTPUT=f"ogr:dbname='{path}' table=\"{table}\" (geom)")
    for table, seed in (("one", 3), ("two.2", 2)):
        assert f"SEED_USED: {seed}" in QgsVectorLayer(f"{path}|layername={table}").metadata().history()


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "tab", "gml", "csv", "xlsx", "sqlite", "dxf"])
def test_a_failed_run_leaves_no_file(area, tmp_path, suffix):
    given = {"OUTPUT": str(tmp_path / f"sites.{suffix}"), "DESIGN": "/nowhere/design.gpkg"}
    assert "cannot be written" in refusal("bas", INPUT=area, **given)
    assert list(tmp_path.iterdir()) == []


def test_a_refused_run_keeps_an_earlier_output(area, tmp_path):
    run("bas", INPUT=area, N=3, OUTPUT=str(tmp_path / "sites.gpkg"))
    refusal("bas", INPUT=area, MIN_DISTANCE=5000, OUTPUT=str(tmp_path / "sites.gpkg"))
    assert len(Table(tmp_path / "sites.gpkg")) == 3
