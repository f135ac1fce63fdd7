"""All designs side by side, on real layers."""

from __future__ import annotations

import numpy as np

from examples import SHARED, real_column, real_geometries
from halton_sampling.core.analysis.simulate import Candidate, Simulation
from halton_sampling.core.api import as_resource
from halton_sampling.core.designs.optimised.space import by_feature
from halton_sampling.core.programmes.ground import Ground
from halton_sampling.core.variance.methods import Method
from validation.checks import Rows, expect

DESIGNS = [Candidate[name] for name in ("SIMPLE_RANDOM", "BAS", "GRTS", "HIP", "LOCAL_PIVOTAL", "OPTIMISED")]


def spread_of_designs() -> Rows:
    if not (SHARED / "data").exists():
        return
    yield "Layer", "n", *(each.label for each in DESIGNS), "GRTS in spsurvey"
    for name, n, spsurvey, target in (
        ("washington", 50, 0.124, 0.045),
        ("washington_towns", 50, 0.183, 0.09),
        ("northeast_lakes", 30, 0.198, 0.12),
        ("illinois_river", 50, 0.186, 0.095),
        ("lake_ontario", 50, "", 1),
    ):
        outcomes = list(Simulation(as_resource(real_geometries(name)), Ground(), 0).run(DESIGNS, [n], 500))
        expect(outcomes[-1].balance <= target, f"The optimised balance on {name}")
        yield f"`{name}`", n, *(f"{each.balance:.3f}" for each in outcomes), spsurvey


def error_of_designs() -> Rows:
    if not (SHARED / "data").exists():
        return
    yield "Variable", *(each.label for each in DESIGNS), "Optimised over elevation too"
    for label, name, column, elevation, n in (
        ("Elevation of towns (m)", "washington_towns", "ELEV_IN_M", "ELEV_IN_M", 50),
        ("Log population of towns", "washington_towns", "POP_2010", "ELEV_IN_M", 50),
        ("Elevation of lakes (m)", "northeast_lakes", "ELEV", "ELEV", 30),
        ("Log area of lakes", "northeast_lakes", "AREA", "ELEV", 30),
    ):
        y, resource = np.array(real_column(name, column), float), as_resource(real_geometries(name))
        y = np.log1p(np.maximum(y, 0)) if label.startswith("Log") else y
        outcomes = []
        for designs, covariates in ((DESIGNS, []), (DESIGNS[-1:], [by_feature("", real_column(name, elevation))])):
            simulation = Simulation(
                resource,
                Ground(),
                0,
                lambda xy, feature, y=y: y[feature],
                covariates=covariates,
                variance=Method.AUTOMATIC,
            )
            outcomes += simulation.run(designs, [n], 1000)
        yield label, *(f"{each.rmse:.3g} ({each.coverage:.0%})" for each in outcomes)
