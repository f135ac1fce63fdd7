"""Balance and simulation."""

import numpy as np
import pytest

from examples import clumps, reference
from layers import Table, X, Y, layer, plot, raster, real, refusal, reprojected, run

ALL_OUTPUTS = {"CELLS": "TEMPORARY_OUTPUT", "REPORT": "TEMPORARY_OUTPUT", "SEED": 1}


def test_the_balance_of_the_lakes_matches_spsurvey():
    case, lakes = reference("estimates")["balance"], real("northeast_lakes")
    sites = run("native:extractbyexpression", INPUT=lakes, EXPRESSION=f"fid IN {tuple(case['sample_fids'])}")
    found = run("balance", INPUT=sites, RESOURCE=lakes, **ALL_OUTPUTS).results
    assert (found["BALANCE"], found["PIELOU"]) == pytest.approx((case["metrics"]["chisq"], case["metrics"]["pielou"]))
    assert found["RANDOM_BALANCE"] == pytest.approx(0.39, abs=0.05)


@pytest.mark.parametrize("shape", [plot(0, 0, 6, 1), f"LINESTRING({X} {Y + 500},{X + 6000} {Y + 500})"])
def test_foreign_points_in_another_crs_by_hand(shape):
    sites = reprojected(layer([(X + 1000, Y + 500), (X + 2000, Y + 500)]), "EPSG:4326")
    found = run("balance", INPUT=sites, RESOURCE=layer([shape]), **ALL_OUTPUTS).results
    assert found["BALANCE"] == pytest.approx(0.25, abs=1e-4)
    assert Table(found["CELLS"])["excess"] == pytest.approx([-0.5, 0.5], abs=1e-4)


def test_strata_and_unequal_probabilities_are_measured_as_they_were_drawn():
    area = reprojected(
        layer([plot(0, 0, 2, 9), plot(2, 0, 6, 9), plot(6, 0, 9, 9)], zone=["<w>", "<w>", "e"], d=[9.0, 1.0, 1.0]),
        "EPSG:4326",
    )
    design = {"STRATUM_FIELD": "zone", "DENSITY_FIELD": "d"}
    sample = run("hip", INPUT=area, N=30, OVERSAMPLE=4, SEED=1, **design)
    result = run("balance", INPUT=sample, RESOURCE=area, **design, **ALL_OUTPUTS)
    cells = Table(result.results["CELLS"])
    assert (result["stratum"], result["n"], sum(cells["cell_prob"])) == (["<w>", "e"], [30, 30], pytest.approx(60))
    assert result.results["BALANCE"] < 0.7 * result.results["RANDOM_BALANCE"]
    site = dict(zip(sample["site_id"], sample.geometries))
    assert all(cell.intersects(site[name]) for name, cell in zip(cells["site_id"], cells.geometries))
    assert run("balance", INPUT=sample, RESOURCE=area).results["BALANCE"] > 2 * result.results["BALANCE"]
    with open(result.results["REPORT"], encoding="utf-8") as report:
        assert "<w>" not in report.read()


def test_sites_off_the_resource():
    area = layer([plot(0, 0, 1, 1)])
    assert (
        "1 site off the resource" in run("balance", INPUT=layer([(X + 5, Y + 5), (X - 5, Y)]), RESOURCE=area).warnings
    )
    assert "no sites on the resource" in refusal("balance", INPUT=layer([(0, 0)]), RESOURCE=area)


@pytest.mark.parametrize("shape", [plot(0, 0, 8, 9), f"LINESTRING({X} {Y},{X + 8000} {Y + 9000})"])
def test_simulating_every_design_with_a_pilot_raster(tmp_path, shape):
    pilot = raster(tmp_path / "pilot.tif", [np.arange(80)], (X, Y, X + 8000, Y + 9000))
    given = {"DESIGNS": list(range(6)), "SIZES": "16", "REPLICATES": 25, "SEED": 1, "BOX_SIZE": 4000}
    result = run(
        "simulate",
        INPUT=layer([shape]),
        VALUE_RASTER=pilot,
        PROBABILITIES="TEMPORARY_OUTPUT",
        REPORT="TEMPORARY_OUTPUT",
        **given,
    )
    assert result["design"] == ["BAS", "Unmodified BAS", "Halton frame", "BAS+m", "HIP", "Simple random"]
    # The boxes along a diagonal line are a poorly spread frame, as the frame's own log warns.
    spread = result.array("rmse")[:5] if "POLYGON" in shape else result.array("rmse")[[0, 1, 4]]
    assert spread.max() < result["rmse"][-1]
    assert [value is not None for value in result["entropy"]] == [False, False, True, True, False, True]
    units = Table(result.results["PROBABILITIES"])
    assert (sum(units["target"]), sum(units["observed"])) == pytest.approx((96, 96))
    np.testing.assert_allclose(units["observed"], units["target"], atol=1.5)
    with open(result.results["REPORT"], encoding="utf-8") as report:
        assert "true mean of the pilot variable is 39.5" in report.read()


def test_simulating_unequal_probabilities_on_points():
    size = np.linspace(1, 4, 30)
    points = layer((clumps(30) + [X, Y]).tolist(), size=size.tolist())
    given = {
        "DESIGNS": [2, 4],
        "SIZES": "6",
        "REPLICATES": 400,
        "DENSITY_FIELD": "size",
        "VALUE_FIELD": "size",
        "SEED": 1,
    }
    result = run("simulate", INPUT=points, PROBABILITIES="TEMPORARY_OUTPUT", **given)
    units = Table(result.results["PROBABILITIES"])
    np.testing.assert_allclose(units["target"], 6 * size / size.sum())
    np.testing.assert_allclose(units["observed"], units["target"], atol=0.08)
    assert "Halton frame was left out" in result.warnings
    assert "from 2 to 100,000" in refusal("simulate", INPUT=points, REPLICATES=10**6)
    assert "30 points but 100" in refusal("simulate", INPUT=points)
