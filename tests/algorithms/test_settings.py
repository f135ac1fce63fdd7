"""Every parameter of every algorithm, on each kind of input, changes the result or is said not to apply.

A new parameter fails here until `trials` has a value to try for it.
"""

import shutil
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException, QgsVectorLayer

from halton_sampling.algorithms.provider import ALGORITHMS
from halton_sampling.algorithms.support.reading.tables import sheets_of
from layers import Log, Table, X, Y, layer, plot, processing, raster, run, with_field
from programmes import started


class With(dict):
    """A value to try, with the other parameters that it needs. It is tried without them too."""

    def __init__(self, value, **others):
        super().__init__(others)
        self.value = value


class Paired(With):
    """The dialog starts on it, so that it is no choice of the user's without what it needs."""


class Rule(Paired):
    """It says how to treat a case. It is tried only on the jobs with a table, and with one that has that case."""


def columns(count):
    rows = np.arange(count)
    return {
        "zone": np.where(rows % 2, "a", "b").tolist(),
        "sort": np.where(rows % 8 < 2, "x", "y").tolist(),
        "d": 1.0 + rows % 5,
        "code": [f"c{row}" for row in rows],
        "each": 3 + rows % 2 * 2,
    }


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder, cells = tmp_path_factory.mktemp("settings"), [(k % 4, k // 4) for k in range(16)]
    places = np.random.RandomState(1).rand(120, 2) * 4000
    places[:, 1] = (places[:, 1] + places[:, 0]) / 2
    ramp = np.arange(64.0).reshape(8, 8) + 1
    bands = [
        raster(folder / f"{k}.tif", each, (X, Y, X + 8e3, Y + 8e3))
        for k, each in enumerate([ramp % 2 + 1, ramp // 25 + 1])
    ]
    gdal.BuildVRT(str(folder / "two.vrt"), bands, separate=True).FlushCache()
    lines = [
        f"LINESTRING({X + 1e3 * x - 200 * bool(x)} {Y + 1e3 * y + 300 * x},{X + 1e3 * x + 700 + 9 * y} "
        f"{Y + 1e3 * y + 300 * x + 400})"
        for x, y in cells
    ]
    return {
        "folder": folder,
        "polygons": layer([plot(x, y + x / 2, x + 0.9 - y / 9, y + x / 2 + 0.9) for x, y in cells], **columns(16)),
        "lines": layer(lines, **columns(16)),
        "points": layer((places + [X, Y]).tolist(), **columns(120)),
        "raster": raster(folder / "ramp.tif", ramp, (X, Y, X + 8e3, Y + 8e3)),
        "bands": str(folder / "two.vrt"),
        "half": layer([plot(-1, -1, 1.95, 9)], name=["west"]),
        "sides": layer([plot(-1, -1, 2, 9), plot(2, -1, 9, 9)], side=["west", "east"]),
    }


def visits_of(ids):
    """Two years of untidy cells."""
    rows = [(at, site, year) for year in (2021, 2022) for at, site in enumerate(ids)]
    words = {1: "no access", 2: "not target", 3: "unknown", 4: "absent"}
    return {
        "site_id": [site for _, site, _ in rows],
        "year": [year for *_, year in rows],
        "date": [f"{year + 1}-01-02" if at % 2 else f"{year}-12-28" for at, _, year in rows],
        "status": [words.get(at, "sampled") for at, *_ in rows],
        "again": ["no access" if at == 7 else "sampled" for at, *_ in rows],
        "depth": [{5: "", 6: "<2", 8: "77"}.get(at, f"{(at * year) % 7}.5") for at, _, year in rows],
        "count": [at * 3 % 5 + year % 2 for at, _, year in rows],
        "side": ["l\u00e9" if at % 3 else "r" for at, *_ in rows],
    }


def written(folder, name, table):
    lines = [",".join(table), *(",".join(map(str, row)) for row in zip(*table.values()))]
    (folder / name).write_text("\n".join(lines), encoding="utf-8")
    return str(folder / name)


def jobs(key, world):
    """For each kind of input that the algorithm takes, parameters that make it run."""
    shapes = {kind: {"INPUT": world[kind], "N": 6, "SEED": 1} for kind in ("polygons", "lines", "points")}
    if key in ("bas", "hip", "grts", "optimised", "frame"):
        return {kind: {**given, "BOX_SIZE": 700} if key == "frame" else given for kind, given in shapes.items()}
    if key == "simulate":
        return {kind: {**given, "SIZES": "6", "REPLICATES": 2, "DESIGNS": [4]} for kind, given in shapes.items()}
    if key in ("clipmaster", "definemaster", "cluster"):
        kind = "points" if key == "cluster" else "polygons"
        return {kind: {**shapes[kind], "PRESET": 1}}
    if key == "framesample":
        frames = {kind: run("frame", INPUT=world[kind], BOX_SIZE=400).layer for kind in ("polygons", "points")}
        return {kind: {**shapes[kind], "INPUT": each} for kind, each in frames.items()}
    sample = run("hip", INPUT=world["points"], N=24, OVERSAMPLE=4, SEED=1)
    visits = visits_of(sample["site_id"][:24])
    table, own = written(world["folder"], "visits.csv", visits), sample.layer
    for name in ("status", "again", "depth", "count"):
        own = with_field(own, name, visits[name][:24] + [None] * 4)
    joined, alone = {"INPUT": sample.layer, "TABLE": table, "BELOW_LIMIT": 1}, {"INPUT": own, "BELOW_LIMIT": 1}
    rows = [*sample.rows()[:24]] * 2
    theirs = layer(
        [*sample.xy[:24].tolist()] * 2,
        **{name: [row[name] for row in rows] for name in columns(1)},
        **{{"site_id": "siteID"}.get(name, name): values for name, values in visits.items()},
        wgt=[5.0] * 48,
    )
    foreign = {"INPUT": theirs, "FIELDS": ["depth", "count"], "OCCASION_FIELD": "year", "BELOW_LIMIT": 1}
    guess = {"SD": 2, "MARGIN": 1}
    if key in ("programme", "addvisits", "amend", "report", "fieldkit"):
        programme = started(
            world["folder"], sample, key, MEASUREMENTS="count: count", REVISIT=None, RESOURCE=world["points"]
        )
        run("addvisits", INPUT=programme, TABLE=table, BELOW_LIMIT=1, ACCEPT_UNLIKELY=True)
    else:
        programme = None
    later = written(
        world["folder"],
        "later.csv",
        {
            **visits,
            "year": [year + 2 for year in visits["year"]],
            "count": [count + 1 for count in visits["count"]],
            "depth": [depth.replace(".5", ".4") for depth in visits["depth"]],
            "date": [f"{int(day[:4]) + 2}{day[4:]}" for day in visits["date"]],
        },
    )
    risks = {
        "RESPONSE": "depth",
        "STRESSORS": "zone",
        "THRESHOLDS": "1.7",
        "CLASS_NAMES": "a,b",
        "BAD_VALUES": "a",
    }
    return {
        "programme": {"sample": {"INPUT": sample.layer, "FIRST_YEAR": 2021}},
        "addvisits": {"table": {"INPUT": programme, "TABLE": later, "BELOW_LIMIT": 1}},
        "amend": {"programme": {"INPUT": programme, "OCCASIONS": 9}},
        "report": {"programme": {"INPUT": programme}},
        "risk": {"table": {**joined, **risks}},
        "plots": {
            kind: {"INPUT": run("hip", **given).layer, "RESOURCE": world[kind], "LENGTH": 1500}
            for kind, given in shapes.items()
        },
        "ordered": {"list": {"INPUT": sample.layer, "N": 6}},
        "samplesize": {
            "guess": guess,
            "resource": {**guess, "INPUT": world["polygons"], "STRATUM_FIELD": "zone"},
            "points": {**guess, "INPUT": world["points"]},
            "pilot": {**joined, "TABLE_VALUE_FIELD": "depth", "MARGIN": 8},
        },
        "panels": {"sample": {"INPUT": sample.layer, "REVISIT_TYPE": 3}},
        "fieldkit": {
            "sample": {"INPUT": sample.layer},
            "table": {**joined, "OCCASION": "2023"},
            "programme": {"INPUT": programme},
        },
        "adjust": {"table": joined, "fields": alone},
        "estimate": {"table": joined, "fields": {**alone, "FIELDS": ["depth", "count"]}, "foreign": foreign},
        "change": {"table": joined, "foreign": foreign},
        "balance": {
            kind: {"INPUT": run("hip", **given).layer, "RESOURCE": world[kind], "SEED": 1}
            for kind, given in shapes.items()
        },
    }[key]


def trials(world, given):
    """A value for each parameter, other than that of any job."""
    strata, bands = {"STRATUM_FIELD": "zone"}, world["bands"]
    on = given.get("INPUT") or world["points"]

    @cache
    def earlier():
        return run("hip", INPUT=on, N=2, SEED=9)

    def untidy(file, more=0, **cells):
        """The job's table, with so many more copies of its last row, and other cells in that."""
        text = Path(given["TABLE"]).read_text(encoding="utf-8") if "TABLE" in given else ""
        table = {name: values for name, *values in zip(*(line.split(",") for line in text.splitlines()))}
        for column, values in table.items():
            values.extend(values[-1:] * more)
            values[-1] = cells.get(column, values[-1])
        return written(world["folder"], f"{file}.csv", table)

    def legacy(off=0):
        return layer((earlier().xy + off).tolist())

    return {
        # Sizes and strata
        "N": 5,
        "OVERSAMPLE": 2,
        "STRATUM_FIELD": "sort",
        "STRATUM_RASTER": bands,
        "STRATUM_BAND": With(2, STRATUM_RASTER=bands, STRATUM_FIELD=""),
        "RASTER_ONLY": With(True, DENSITY_RASTER=world["raster"]),
        "ALLOCATION": With(0 if "SIZES" in given else 1, **strata),
        "MIN_PER_STRATUM": With(3 if "N" in given else 30, **strata, ALLOCATION=3, SD_FIELD="each"),
        "SD_FIELD": With("each", **strata, ALLOCATION=3, COST_FIELD="each", N=12, SIZES="20"),
        "COST_FIELD": With("each", **strata, ALLOCATION=3, SD_FIELD="each", N=30, SIZES="30"),
        "N_LAYER": lambda: run("samplesize", SD=1, MARGIN=2).layer,
        "N_FIELD": With("each", **strata),
        "OVERSAMPLE_FIELD": With("each", **strata, N=2),
        "N_TABLE": With(["a", 2, "b", 3], **strata),
        "SEED": 2,
        # Probabilities
        "WHOLE_FEATURES": True,
        "BY_SIZE": True,
        "DENSITY_FIELD": "d",
        "DENSITY_RASTER": world["raster"],
        "DENSITY_BAND": With(2, DENSITY_RASTER=bands),
        "DENSITY_MAX": With(50, DENSITY_FIELD="d"),
        "CATEGORY_FIELD": "sort",
        "CATEGORY_N": With(["x", 1, "y", 5], CATEGORY_FIELD="sort"),
        "EXCLUDE": world["half"],
        "MIN_DISTANCE": 1700,
        "LEGACY": legacy,
        "LEGACY_SIGMA": lambda: With(900, LEGACY=legacy()),
        "LEGACY_TOLERANCE": lambda: With(1, LEGACY=legacy(9)),
        "SPREAD_FIELDS": ["d"],
        "SPREAD_RASTERS": [world["raster"]],
        "SPREAD_CATEGORIES": With("d", SPREAD_FIELDS=["d"]),
        "TUNED_FOR": 9,
        "ALL_LENGTHS": Paired(True, DESIGNS=[6]) if "SIZES" in given else True,
        # Layout
        "START": "5,7",
        "START_LABEL": "9",
        "BOX": f"{X - 900},{X + 9e3},{Y - 500},{Y + 9e3}",
        "ROTATE": True,
        "SAMPLING_CRS": "EPSG:32760",
        "BOX_SIZE": 1100 if "BOX_SIZE" not in given else 90,
        "J1": 1,
        "J2": 1,
        "GEOMETRY": 2,
        "MAX_POINTS": 2,
        "RANDOM_UNITS": 2,
        "NAME": "Mine",
        "PRESET": 3,
        "MASTER": lambda: With(run("definemaster", INPUT=world["sides"], SEED=1).layer, PRESET=0),
        "PREVIOUS": lambda: run("clipmaster", INPUT=world["half"], PRESET=1, N=30).layer,
        "KEEP_PREVIOUS": lambda: With(True, PREVIOUS=run("clipmaster", INPUT=on, PRESET=1, N=30).layer),
        "ORDER_FIELD": "each",
        "AREA": world["half"],
        "AREA_STRATUM_FIELD": With("side", AREA=world["sides"]),
        "AREA_WEIGHTS": With(True, AREA=world["sides"]),
        # Planning
        "DESIGNS": [5],
        "SIZES": "5",
        "REPLICATES": 3,
        "VALUE_FIELD": "d",
        "VALUE_RASTER": world["raster"],
        "VALUE_BAND": With(2, VALUE_RASTER=bands),
        "TABLE_VALUE_FIELD": "count",
        "RANDOM_SHARE": With(0.7, DESIGNS=[3]),
        "SD": 3,
        "PROPORTION": 0.3,
        "MARGIN": 0.7,
        "CHANGE": 0.5,
        "LOSS": 20,
        "RELATIVE": With(True, MEAN=30),
        "MEAN": With(20, RELATIVE=True, MARGIN=5),
        "CONFIDENCE": 80,
        "POWER": With(95, CHANGE=0.5),
        "CORRELATION": With(0.6, CHANGE=0.5),
        "EACH_STRATUM": True,
        "POPULATION": 30,
        "TREND": With(0.2, OCCASIONS=9),
        "YEAR_SD": With(0.01, TREND=0.1, OCCASIONS=9),
        "COVARIATE_CORRELATION": 0.8,
        # Plots
        "SHAPE": 2,
        "LENGTH": 200,
        "WIDTH": 20,
        "DIRECTION": 30,
        "DIRECTION_FIELD": "d",
        "SLOPE_RASTER": world["raster"],
        "CENTRED": True,
        "SPACING": 400,
        "PATTERN": With(1, SPACING=400, SHAPE=2),
        "SPOKES": With(5, SPACING=400, SHAPE=2, PATTERN=1),
        # Programmes
        "MEASUREMENT_TABLE": ["ph", *[""] * 6],
        "INTERVAL": 2,
        "SUBPLOT_RULE": 1,
        "TABLES": lambda: [written(world["folder"], "more.csv", {"site_id": ["HIP-1"], "year": [2025], "x2": [1]})],
        "CHECK_ONLY": True,
        "REPLACE": lambda: Rule(True, TABLE=untidy("clash", year=2022, date="2022-06-01", count=9)),
        "ACCEPT_UNLIKELY": lambda: Rule(True, TABLE=untidy("wild", count=-1)),
        "SAMPLE": lambda: run("hip", INPUT=world["points"], N=24, OVERSAMPLE=6, SEED=1).layer,
        "SKIP": "2024",
        "UNDO": 1,
        # Panels and kits
        "REVISIT_TYPE": 2,
        "CYCLE": With(2, REVISIT_TYPE=2),
        "OCCASIONS": With(4, REVISIT_TYPE=4),
        "REVISIT": "[(1-1)^2]",
        "PANELS": "10,14",
        "FIRST_YEAR": 2020,
        "OVERLAP": "1",
        "SHARES": With(True, PANELS="1,2"),
        "LEGACY_PANEL_FIELD": "each",
        "MEASUREMENTS": "ph",
        "BACKGROUND": world["half"],
        "APP": 1,
        "DUE_PANELS": "2",
        "STRATA": "a",
        "BACKGROUND_RASTER": world["raster"],
        # Results
        "TABLE": lambda: written(world["folder"], "other.csv", {"site_id": earlier()["site_id"], "x1": [1, 2]}),
        "TABLE_ID": "side",
        "ENCODING": "utf-16",
        "FIELDS": ["d"],
        "TABLE_FIELDS": ["each"],
        "DOMAIN_FIELD": "sort",
        "TABLE_DOMAIN_FIELD": "side",
        "OCCASION_FIELD": "side",
        "OCCASION": "2021",
        "DATES": Rule(1, OCCASION_FIELD="date", OCCASION=None),
        "CATEGORY_FIELDS": "count",
        "SUBPLOTS": lambda: Rule(2, TABLE=untidy("subplots", 1, count=9, depth=1.5)),
        "BLANK_IS_ZERO": True,
        "BELOW_LIMIT": 3,
        "MISSING_CODES": "77",
        "DECIMAL": 2,
        "STATUS_FIELD": "again",
        "TABLE_STATUS_FIELD": "again",
        "SAMPLED_VALUES": "sampled,no access",
        "NOT_TARGET_VALUES": "not target,no access",
        "NO_ACCESS_VALUES": "no access,not target",
        "UNKNOWN_VALUES": "unknown,not target",
        "PENDING_VALUES": "not target",
        "CLASS_FIELD": "sort",
        "ID_FIELD": "d" if "FIELDS" in given else "code",
        "WEIGHT_FIELD": "d",
        "CLUSTER_FIELD": "d",
        "VARIANCE": 1,
        "QUANTILES": "30",
        "THRESHOLDS": "count: 2",
        "CLASS_NAMES": With("low,high", THRESHOLDS="count: 2"),
        "DIFFERENCES": With(True, DOMAIN_FIELD="sort"),
        "KNOWN_FIELD": With("sort", KNOWN_SIZES=["x", 50, "y", 70]),
        "KNOWN_SIZES": With(["x", 50, "y", 70], KNOWN_FIELD="sort"),
        "BY_RESOURCE": True,
        "RESOURCE": world["sides"],
        "SHEETS": 1,
        "VARIABLE_FIELD": "side",
        "TABLE_SHAPE": With(3, VARIABLE_FIELD="side"),
        "KEEP_STRAYS": lambda: Rule(True, TABLE=untidy("stray", year=2062), OCCASION=None),
        "ABSENT_VALUES": "absent,no access",
        "WEIGHTS": 3,
        "YEAR_EFFECTS": True,
        "DOMAINS": "sort",
        "RATIOS": "count/d",
        "REGIONS": world["sides"],
        "REGION_FIELD": With("side", REGIONS=world["sides"]),
        "COVARIATE_FIELDS": With(["d"], RESOURCE=world["points"]),
        "COVARIATE_RASTERS": With([world["raster"]], RESOURCE=world["points"]),
        "COVARIATE_CATEGORIES": With("d", COVARIATE_FIELDS=["d"], RESOURCE=world["points"]),
        "RESPONSE": "side",
        "STRESSORS": "sort",
        "BAD_VALUES": "b",
    }


def contents(value):
    if isinstance(value, QgsVectorLayer):
        table = Table(value)
        return [table.rows(), [each.asWkt(3) for each in table.geometries]]
    if isinstance(value, str) and value.endswith((".xlsx", ".gpkg")):
        return {
            name: [[cell for cell in row if len(str(cell)) != 36] for row in grid]
            for name, grid in sheets_of(value).items()
            if name not in ("imports", "changes", "layer_styles")
        }
    if isinstance(value, str) and value.endswith(".qgz"):
        with zipfile.ZipFile(value) as project:
            return project.read("project.qgs").count(b'readOnly="1"')
    return None if isinstance(value, str) and Path(value).is_absolute() else value


def outcome(algorithm, given):
    """The results, the methods sentence and the log; or no results if the run is refused."""
    log, outputs = Log(), {each.name(): "TEMPORARY_OUTPUT" for each in algorithm.destinationParameterDefinitions()}
    wanted = {
        name: value
        for name, value in outputs.items()
        if name in ("OUTPUT", "SCHEDULE", "PROBABILITIES", "CELLS", "SUBPLOTS")
    }
    if isinstance(given.get("INPUT"), str):
        # A programme, which the run may change, or put a kit beside.
        given = {**given, "INPUT": shutil.copy(given["INPUT"], tempfile.mkdtemp(dir=Path(given["INPUT"]).parent))}
    try:
        results = processing().run(algorithm, {**given, **wanted}, feedback=log)
    except QgsProcessingException as error:
        assert "unexpected error" not in str(error), given  # noqa: PT017
        return None, "", str(error)
    made = {name: contents(value) for name, value in results.items() if not name.endswith("_USED")}
    methods = next(each for each in log.infos if "using Halton Sampling" in each)
    return made, methods, "\n".join(log.infos + log.warnings)


@pytest.mark.parametrize("key", [each.key for each in ALGORITHMS])
def test_a_setting_takes_effect_or_the_user_is_told(key, world):
    algorithm, silent = QgsApplication.processingRegistry().algorithmById(f"halton:{key}"), []
    inputs = {each.name(): each.description() for each in algorithm.parameterDefinitions() if not each.isDestination()}
    for kind, given in jobs(key, world).items():
        job = {name: value for name, value in given.items() if name in inputs}
        usual, values = outcome(algorithm, job), trials(world, job)
        assert usual[0], usual[2]
        for name in (name for name in inputs if name != "INPUT"):
            trial = values[name]() if callable(values[name]) else values[name]
            trial = trial if isinstance(trial, With) else With(trial)
            needed = {other: value for other, value in trial.items() if other in inputs}
            if isinstance(trial, Rule) and "TABLE" not in job:
                continue
            for others in [needed] if isinstance(trial, Paired) else [{}, needed] if needed else [{}]:
                before = outcome(algorithm, {**job, **others}) if others else usual
                made, methods, log = outcome(algorithm, {**job, **others, name: trial.value})
                if made and made == before[0] and (f'"{inputs[name]}"' not in log or methods != before[1]):
                    silent.append(f"{name} on {kind}{' with what it needs' * bool(others)}")
    assert not silent, "; ".join(silent)
