"""Panels are short runs of an optimised cycle, and must raise no false alarms."""

import re

import numpy as np
import pytest

from examples import clumps
from halton_sampling.core import Survey
from layers import X, Y, layer, run


@pytest.mark.parametrize("kind", ["all lengths", "one length", "saved by 1.1.0"])
def test_a_value_that_rises_eastwards_shows_no_change(kind):
    """A sample is a run of the cycle from a random position, so each draw gives many equally likely samples."""
    towns, alarms = layer((clumps(480) * 1000 + [X, Y]).tolist()), []
    for seed in range(3):
        cycle = run("optimised", INPUT=towns, N=48, OVERSAMPLE=432, ALL_LENGTHS=kind == "all lengths", SEED=seed)
        panels = run("panels", INPUT=cycle, REVISIT_TYPE=3, FIRST_YEAR=2020)
        assert ("Spread at every length" in panels.warnings) == (kind != "all lengths")
        sites, places = {name: panels[name][:48] for name in panels.names}, cycle.xy
        if kind == "saved by 1.1.0":
            sites["samp_info"] = [re.sub(r";runs=[^;]*", "", each) for each in sites["samp_info"]]
        due = [(at, 2020 + year) for year in (0, 1) for at in range(48) if sites["panel"][at] in (1, year + 2)]
        for start in range(0, 480, 12):
            xy = np.roll(places, -start, axis=0)[:48]
            rows = [(sites["site_id"][at], year, xy[at, 0]) for at, year in due]
            found = Survey(sites, dict(zip(["site_id", "year", "east"], zip(*rows))), xy=xy).change("east")
            alarms.append(found["p_value"][found["measure"].index("change")] < 0.05)
    assert np.mean(alarms) <= 0.08
