"""What released versions promise: the same interface, and the same sites for the same input and seed.

Each `saved/promises*.json` records what a release added. Entries are never changed. Other tests show that they are
right.
"""

import json

import numpy as np
import pytest
from qgis.core import QgsApplication

from checkout import ROOT
from examples import clumps
from halton_sampling import core
from halton_sampling.algorithms.support.running.compat import OPTIONAL
from layers import X, Y, layer, plot, raster, rectangle, run

RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in (ROOT / "tests" / "saved").glob("promises*.json")]
FIRST = json.loads((ROOT / "tests" / "saved" / "promises.json").read_text(encoding="utf-8"))["interface"]
INTERFACES = sorted((key, sorted(own.items())) for each in RELEASES for key, own in each["interface"].items())
SITES = {case: sites for each in RELEASES for case, sites in each["sites"].items()}


def interface(algorithm_id):
    """Each parameter's type, default and choices, and each output's type."""
    algorithm = QgsApplication.processingRegistry().algorithmById(algorithm_id)
    found = {f"output {each.name()}": each.type() for each in algorithm.outputDefinitions()}
    for each in algorithm.parameterDefinitions():
        found[each.name()] = f"{each.type()} = {each.defaultValue()}"
        if each.type() == "enum":
            found.update({f"{each.name()} {number}": option for number, option in enumerate(each.options())})
    return found


def sample(case, folder):
    algorithm, kind, *options = case.split()
    shapes = {
        "area": [plot(0, 0, 4, 9), plot(5, 2, 9, 3)],
        "specks": [plot(0, 0, 0.01, 0.01), plot(90, 90, 90.01, 90.02)],
        "degrees": [rectangle(170, -45, 172, -44), rectangle(172, -45, 173, -43)],
        "cells": [plot(k % 4, k // 4, k % 4 + 0.9, k // 4 + 0.1 * (k + 1) ** 0.5) for k in range(12)],
        "lines": [f"LINESTRING({X} {Y},{X + 5000} {Y + 3100})", f"LINESTRING({X} {Y + 4000},{X + 900} {Y + 9000})"],
        "points": (clumps(80) * 100 + [X, Y]).tolist(),
    }[kind]
    source = layer(
        shapes, "EPSG:4326" if kind == "degrees" else "EPSG:2193", d=[1 + row % 2 * 3 for row in range(len(shapes))]
    )
    settings = {
        "strata": {"STRATUM_FIELD": "d"},
        "density": {"DENSITY_FIELD": "d"},
        "raster": {"DENSITY_RASTER": raster(folder / "d.tif", [[1, 5], [2, 3]], (X, Y, X + 9000, Y + 9000))},
        "rotate": {"ROTATE": True},
        "spacing": {"MIN_DISTANCE": 1500},
        "legacy": {"LEGACY": layer([(X + 2000, Y + 4000)]), "LEGACY_SIGMA": 2000},
        "master": {"PRESET": 1},
        "whole": {"WHOLE_FEATURES": True, "BY_SIZE": True},
        "classes": {"STRATUM_RASTER": raster(folder / "c.tif", [[1, 2], [2, 1]], (X, Y, X + 9000, Y + 9000))},
        "covariate": {"SPREAD_FIELDS": ["d"]},
        "growing": {"STRATUM_FIELD": "d", "ALLOCATION": 2, "MIN_PER_STRATUM": 1},
        "plus": {"RANDOM_UNITS": 2},
        "lengths": {"ALL_LENGTHS": True},
        "blocks": {"ALL_LENGTHS": True, "TUNED_FOR": 40},
        "parts": {"ALL_LENGTHS": True, "TUNED_FOR": 150},
        "shaped": {},
    }
    given = {name: value for option in options for name, value in settings[option].items()}
    if algorithm == "framesample":
        source = run("frame", INPUT=source, GEOMETRY=2)
    found = run(algorithm, INPUT=source, N=4, OVERSAMPLE=1, SEED=2026, **given)
    start = "start_" * ("shaped" in options)
    if start:
        found = run("plots", INPUT=found, RESOURCE=source, LENGTH=800)
    return {
        "site_id": found["site_id"],
        "lon": np.round(found[f"{start}lon"], 8).tolist(),
        "lat": np.round(found[f"{start}lat"], 8).tolist(),
    }


@pytest.mark.parametrize(("algorithm_id", "promised"), INTERFACES, ids=[key for key, _ in INTERFACES])
def test_the_interface_only_grows(algorithm_id, promised):
    assert set(promised) <= interface(algorithm_id).items()


@pytest.mark.parametrize("algorithm_id", FIRST)
def test_a_model_saved_with_the_first_release_stays_valid(algorithm_id):
    algorithm = QgsApplication.processingRegistry().algorithmById(algorithm_id)
    needed = {each.name() for each in algorithm.parameterDefinitions() if not each.flags() & OPTIONAL}
    assert needed <= set(FIRST[algorithm_id])
    assert "INPUT" not in needed or algorithm_id not in ("halton:bas", "halton:hip", "halton:clipmaster")


def test_exported_names_stay():
    assert {name for each in RELEASES for name in each["python"]} <= set(core.__all__)


@pytest.mark.parametrize("case", sorted(SITES))
def test_the_same_seed_gives_the_same_sites(case, tmp_path):
    found, promised = sample(case, tmp_path), SITES[case]
    assert found["site_id"] == promised["site_id"]
    np.testing.assert_allclose([found["lon"], found["lat"]], [promised["lon"], promised["lat"]], rtol=0, atol=2e-8)
