"""A small programme, and what a crew or a colleague does to one."""

import sqlite3
from contextlib import closing
from pathlib import Path

from qgis.core import QgsFeature, QgsVectorLayer

from layers import Table, layer, plot, run

MEASUREMENTS = "depth: in m 0..30, ibi: 0..100 poor<40<fair<60<good, nests: count, habitat: bog|heath"


def study_area():
    return layer([plot(0, 0, 4, 10), plot(4, 0, 10, 10)], zone=["west", "east"])


def drawn(oversample=4, **options):
    return run(
        "hip", **{"INPUT": study_area(), "STRATUM_FIELD": "zone", "N": 12, "SEED": 1, **options}, OVERSAMPLE=oversample
    )


def started(folder, sample=None, name="rivers", **options):
    """By default 12 sites in each of two strata, in split panels from 2021."""
    given = {"MEASUREMENTS": MEASUREMENTS, "REVISIT": "[1-0,(1-1)^2]", "FIRST_YEAR": 2021, "OCCASIONS": 6, **options}
    path = str(Path(folder) / f"{name}.gpkg")
    run("programme", INPUT=sample or drawn(), OUTPUT=path, **given)
    return path


def rows_of(path, table):
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(f"SELECT * FROM {table}")]


def edit(path, sql):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(sql)


def due(path, occasion):
    """The base sites of the panels that the schedule has for that occasion."""
    (panels,) = (row["panels"].split(",") for row in rows_of(path, "schedule") if row["occasion"] == str(occasion))
    return [row["site_id"] for row in rows_of(path, "sites") if str(row["panel"]) in panels]


def add(path, table=None, **options):
    return run("addvisits", INPUT=path, TABLE=table, **options)


def reported(path, **options):
    """With the rows of its table of progress."""
    result = run("report", INPUT=path, PROGRESS="TEMPORARY_OUTPUT", **options)
    result.progress = {(row["occasion"], row["stratum"]): row for row in Table(result.results["PROGRESS"]).rows()}
    return result


def record_on_phone(kit, table, rows):
    """Into a kit's GeoPackage, as an app would."""
    target = QgsVectorLayer(f"{kit}/survey.gpkg|layername={table}")
    features = [QgsFeature(target.fields()) for _ in rows]
    for feature, row in zip(features, rows):
        for name, value in row.items():
            feature[name] = value
    assert target.dataProvider().addFeatures(features)[0]
