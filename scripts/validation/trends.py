"""Programmes of the size that Sample size plans for a lasting trend, against the power that it promised."""

from __future__ import annotations

import math

import numpy as np

from halton_sampling.core import Survey
from layers import Table, layer, plot, run
from validation.checks import Rows, marked
from validation.monitoring import DESIGNS


def _trend_seen(sample: Table, due: Table, plan: dict[str, float], seed: int) -> bool:
    random, ids = np.random.RandomState(seed), sample["site_id"]
    level = dict(zip(ids, random.standard_normal(len(ids)) * math.sqrt(plan["CORRELATION"])))
    time = due.array("occasion")
    years = random.standard_normal(int(time.max()) + 1)[time.astype(int)] * plan["YEAR_SD"]
    passing = random.standard_normal(len(due)) * math.sqrt(1 - plan["CORRELATION"])
    y = np.array([level[site] for site in due["site_id"]]) + plan["TREND"] * time + years + passing
    sites = {name: sample[name] for name in sample.names}
    found = Survey(sites, {"site_id": due["site_id"], "occasion": due["occasion"], "y": y}).change("y")
    return found["p_value"][found["measure"].index("lasting_trend")] < 0.05


def promised_trend(draws: int = 500) -> Rows:
    yield "Revisits", "Sites", "Lasting trend seen"
    plan = {"SD": 1, "TREND": 0.06, "YEAR_SD": 0.1, "CORRELATION": 0.7}
    for name, design in DESIGNS.items():
        revisits = {"REVISIT_TYPE": int(design), "OCCASIONS": 10}
        sizes = run("samplesize", **plan, **revisits)
        drawn = run("bas", INPUT=layer([plot(0, 0, 10, 10)]), N_LAYER=sizes, SEED=1)
        sample = run("panels", INPUT=drawn, DUE="TEMPORARY_OUTPUT", **revisits)
        power = np.mean([_trend_seen(sample, Table(sample.results["DUE"]), plan, seed) for seed in range(draws)])
        yield name, len(sample), marked(f"{power:.0%}", power < 0.77)
