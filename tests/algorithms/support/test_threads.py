"""A run gives the same result on every thread, whatever ran before, and leaves the project's layers alone."""

import threading
import time

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCoordinateTransformContext

from layers import Table, ground_size, in_background, layer, plot, rectangle, refusal, run, saved


def on_a_thread_that_ends(work):
    """`work` makes a CRS. This thread uses it meanwhile, which is when QGIS empties it as the other one ends."""
    made, used = [], threading.Event()

    def body():
        made.append(work())
        used.wait(60)

    thread = threading.Thread(target=body)
    thread.start()
    while not made:
        time.sleep(0.001)
    bare = QgsCoordinateReferenceSystem("PROJ:+proj=longlat +ellps=WGS84 +no_defs")
    QgsCoordinateTransform(made[0], bare, QgsCoordinateTransformContext())
    made[0].toWkt(multiline=True)
    used.set()
    thread.join()
    time.sleep(0.1)  # PROJ's clean-up comes after the join
    return made[0]


@pytest.mark.parametrize(
    "definition",
    [
        "PROJ:+proj=longlat +ellps=WGS84 +no_defs",
        "PROJ:+proj=laea +lat_0=62.1 +lon_0=16.0 +datum=WGS84 +units=m +no_defs",
        "EPSG:4326",
        "EPSG:3857",
    ],
)
def test_a_crs_that_qgis_has_emptied_changes_nothing(definition):
    def given():
        return {"INPUT": layer([rectangle(1.3e6, 7.5e6, 2.5e6, 1e7)], "EPSG:3857"), "N": 5, "SEED": 1}

    before = run("bas", **given())
    assert sum(before["weight"]) == pytest.approx(ground_size(given()["INPUT"]), rel=1e-4)
    QgsCoordinateReferenceSystem.invalidateCache()
    QgsCoordinateTransform.invalidateCache()
    on_a_thread_that_ends(lambda: QgsCoordinateReferenceSystem(definition))
    assert in_background("bas", **given()).rows() == before.rows()
    assert run("bas", **given()).rows() == before.rows()


def test_a_layer_whose_own_crs_was_emptied():
    definition = "PROJ:+proj=merc +lon_0=7 +datum=WGS84 +units=m +no_defs"
    area = layer([rectangle(1.3e6, 7.5e6, 2.5e6, 1e7)], definition)
    before = run("bas", INPUT=area, N=5, SEED=1)
    QgsCoordinateReferenceSystem.invalidateCache()
    area.setCrs(on_a_thread_that_ends(lambda: QgsCoordinateReferenceSystem(definition)))
    after = run("bas", INPUT=area, N=5, SEED=1)
    np.testing.assert_allclose([after["lon"], after["weight"]], [before["lon"], before["weight"]])


def test_a_crs_that_is_not_on_earth_is_never_passed_over_in_silence(tmp_path):
    mars = layer([rectangle(0, 0, 10, 10)], "PROJ:+proj=eqc +R=3396190 +units=m +no_defs")
    sample = run("bas", INPUT=mars, N=4)
    assert (sample["weight"], sample["lon"]) == (pytest.approx([25] * 4), [None] * 4)
    assert "cannot place on the Earth" in sample.warnings
    assert "has no transform" in refusal("bas", INPUT=mars, EXCLUDE=layer([plot(0, 0, 1, 1)]))
    assert "needs longitudes" in refusal("bas", INPUT=mars, OUTPUT=str(tmp_path / "sites.gpx"))


def test_a_failed_run_leaves_the_projects_layers_alone(tmp_path, project):
    area, path = layer([plot(0, 0, 9, 9)]), tmp_path / "survey.gpkg"
    saved(area, path)
    namesake = project.addMapLayer(layer([plot(0, 0, 1, 1)]))
    namesake.setName(f"{path}|layername=sites")
    destination = f"ogr:dbname='{path}' table=\"sites\" (geom)"
    assert "cannot be written" in refusal("bas", INPUT=area, OUTPUT=destination, DESIGN="/nowhere/design.gpkg")
    assert len(Table(namesake)) == len(Table(path)) == 1
