"""What a crew sees and can do in the kit's project, its workbook and its waypoints."""

import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsFeature,
    QgsVectorLayerUtils,
)

from layers import Table, X, Y, by_statistic, csv_file, layer, plot, raster, rectangle, refusal, run, sample_of
from programmes import add, drawn, due, started

WGS84 = QgsCoordinateReferenceSystem("EPSG:4326")


def opened(project, kit):
    assert project.read(kit.results["PROJECT"])
    return [project.mapLayersByName(name)[0] for name in ("Sites", "Visits")]


def waypoints(kit):
    found = ElementTree.parse(kit.results["GPX"]).findall("{*}wpt")
    return {each.find("{*}name").text: (float(each.get("lon")), float(each.get("lat"))) for each in found}


def test_a_mark_changes_when_its_visit_is_saved(tmp_path, project):
    sites, visits = opened(project, run("fieldkit", INPUT=sample_of(3), OUTPUT=str(tmp_path / "kit")))
    repaints, ids = [], Table(sites)["site_id"]
    sites.repaintRequested.connect(lambda: repaints.append(True))
    visits.startEditing()
    for site, status in zip(ids, ["sampled", "no access"]):
        visit = QgsFeature(visits.fields())
        visit["site_id"], visit["status"] = site, status
        visits.addFeature(visit)
    assert visits.commitChanges()
    context, marks = sites.createExpressionContext(), []
    for site in sites.getFeatures():
        context.setFeature(site)
        marks.append(QgsExpression(sites.renderer().classAttribute()).evaluate(context))
    assert marks[:2] == ["sampled", "lost"]
    assert marks[2] not in marks[:2]
    assert repaints


@pytest.mark.parametrize("app", [0, 1])
def test_sites_are_locked_and_visits_are_not(tmp_path, project, app):
    sites, visits = opened(project, run("fieldkit", INPUT=sample_of(3), APP=app, OUTPUT=str(tmp_path / "kit")))
    assert (sites.readOnly(), visits.readOnly()) == (bool(app), False)
    for act in ("geometry", "feature_addition", "feature_deletion"):
        assert sites.customProperty(f"QFieldSync/is_{act}_locked")


def test_the_mark_and_the_waypoint_agree_under_the_users_datum_shift(tmp_path, project):
    ed50 = QgsCoordinateReferenceSystem("EPSG:23030")
    shift = (
        "+proj=pipeline +step +inv +proj=utm +zone=30 +ellps=intl +step +proj=cart +ellps=intl "
        "+step +proj=helmert +x=-131 +y=-100 +z=-163 +step +inv +proj=cart +ellps=WGS84 "
        "+step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
    context, usual = project.transformContext(), project.transformContext()
    context.addCoordinateOperation(ed50, WGS84, shift)
    project.setTransformContext(context)
    sample = run("bas", INPUT=layer([rectangle(440_000, 4_474_000, 441_000, 4_475_000)], "EPSG:23030"), N=1, SEED=1)
    kit = run("fieldkit", INPUT=sample, OUTPUT=str(tmp_path / "kit"))
    project.setTransformContext(usual)
    sites, _ = opened(project, kit)
    place = Table(sites).geometries[0].asPoint()
    ours, other = (QgsCoordinateTransform(ed50, WGS84, each).transform(place) for each in (project, usual))
    (waypoint,) = waypoints(kit).values()
    assert waypoint == pytest.approx((ours.x(), ours.y()), abs=1e-7)
    assert ours.distance(other) > 1e-5
    project.setTransformContext(usual)


def test_waypoints_differ_within_ten_characters_and_read_back(tmp_path):
    area = layer([plot(0, 0, 5, 10), plot(5, 0, 10, 10)], zone=["Northern uplands", "Northern uplands east"])
    sample = run("hip", INPUT=area, STRATUM_FIELD="zone", N=12, SEED=1)
    names = list(waypoints(run("fieldkit", INPUT=sample, OUTPUT=str(tmp_path / "kit"))))
    assert len({name[:10].upper() for name in names}) == 24
    table = csv_file(tmp_path, "site_id,y", zip(names, [1] * 12 + [3] * 12))
    assert by_statistic(run("estimate", INPUT=sample, TABLE=table))["mean", None]["estimate"] == pytest.approx(2, 1e-3)


def test_the_form_and_the_workbook_check_ranges(tmp_path, project):
    kit = run("fieldkit", INPUT=started(tmp_path))
    _, visits = opened(project, kit)
    visit, depth = QgsFeature(visits.fields()), visits.fields().indexOf("depth")
    for value, is_taken in ((4.25, True), (425, False), (-1, False), (None, True)):
        visit["depth"] = value
        assert QgsVectorLayerUtils.validateAttribute(visits, visit, depth)[0] == is_taken
    sheet = ElementTree.fromstring(zipfile.ZipFile(kit.results["WORKBOOK"]).read("xl/worksheets/sheet1.xml"))
    ranges = [[float(limit.text) for limit in each] for each in sheet.iterfind(".//{*}dataValidation[@type='decimal']")]
    assert ranges == [[0, 30], [0, 100]]


def test_a_raster_background_travels_with_the_kit(tmp_path, project):
    image = raster(tmp_path / "image.tif", np.arange(100.0)[None].repeat(100, 0), (X, Y, X + 10_000, Y + 10_000))
    far = raster(tmp_path / "far.tif", [[1, 2]], (X + 9e4, Y, X + 1e5, Y + 1e4))
    assert "does not cover" in refusal("fieldkit", INPUT=sample_of(9), BACKGROUND_RASTER=far)
    kit = run("fieldkit", INPUT=sample_of(9), BACKGROUND_RASTER=image, OUTPUT=str(tmp_path / "kit"))
    (tmp_path / "image.tif").unlink()
    opened(project, kit)
    assert project.mapLayersByName("Background image")[0].isValid()
    grey = [
        gdal.Warp(
            "", kit.results["IMAGE"], format="MEM", outputBounds=(x, Y + 5000, x + 9, Y + 5009), width=1, height=1
        )
        for x in (X + 3000, X + 7000)
    ]
    assert [each.ReadRaster()[0] / 255 for each in grey] == pytest.approx([0.3, 0.7], abs=0.05)


def test_a_kit_warns_of_a_missed_occasion_and_of_spares_that_will_not_last(tmp_path):
    path = started(tmp_path, drawn(oversample=3))
    rows = [[site, 2021, "not target" if at < 3 else "sampled"] for at, site in enumerate(due(path, 2021))]
    add(path, csv_file(tmp_path, "site_id,year,status", rows))
    said = run("fieldkit", INPUT=path, OCCASION="2023").warnings.splitlines()
    assert any("2022" in each for each in said)
    (spares,) = (each for each in said if "spare" in each)
    assert ('"east"' in spares) != ('"west"' in spares)
