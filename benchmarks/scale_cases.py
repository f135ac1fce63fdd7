"""Large jobs, each at a usual size and at ten times that, with how long a cancel can take."""

from __future__ import annotations

import contextlib
import importlib
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsProcessingFeedback

import inputs
from halton_sampling.algorithms.support.running.log import Log
from measure import measure
from qgis_layers import polygons


def _longest_wait(parameters: dict[str, Any]) -> Callable[[], float]:
    """A run of halton:bas that returns the longest time between two of its looks at the cancel button."""

    def timed() -> float:
        looks, checkpoint = [time.perf_counter(), 0.0], Log.checkpoint

        def noting(log: Log, fraction: float | None) -> None:
            now = time.perf_counter()
            looks[:] = now, max(looks[1], now - looks[0])
            checkpoint(log, fraction)

        Log.checkpoint = noting
        importlib.import_module("processing").run("halton:bas", parameters)
        Log.checkpoint = checkpoint
        return looks[1]

    return timed


def _time_to_cancel(parameters: dict[str, Any], after: float) -> float:
    feedback, began = QgsProcessingFeedback(), time.perf_counter()
    threading.Timer(after, feedback.cancel).start()
    with contextlib.suppress(QgsProcessingException):
        importlib.import_module("processing").run("halton:bas", parameters, feedback=feedback)
    return time.perf_counter() - began - after


def _scale(title: str, size: int, job: Callable[[int, str], dict[str, Any]]) -> None:
    for each in (size // 10, size):
        with tempfile.TemporaryDirectory() as folder:
            parameters = {"N": 1000, "SEED": 1, "OUTPUT": f"{folder}/sites.gpkg", **job(each, folder)}
            waits: list[float] = []
            cost = measure(lambda: waits.append(_longest_wait(parameters)()), 1)  # noqa: B023
            halfway = _time_to_cancel(parameters, cost.seconds / 2)
            print(
                f"halton:bas, {title.format(each)}: {cost}; cancel {halfway:.2f} s halfway, {waits[0]:.2f} s at worst",
                flush=True,
            )


def case_sites() -> None:
    _scale("{:,} sites to a GeoPackage", 10**7, lambda size, _: {"INPUT": polygons([inputs.coast(16_000)]), "N": size})


def case_polygons() -> None:
    _scale("{:,} adjoining polygons", 10**5, lambda size, _: {"INPUT": polygons(inputs.parcels(size))})


def case_vertices() -> None:
    _scale("a polygon of {:,} vertices", 5 * 10**6, lambda size, _: {"INPUT": polygons([inputs.coast(size)])})


def case_strata() -> None:
    _scale(
        "{:,} strata of 20 sites",
        2000,
        lambda size, _: {"INPUT": polygons(inputs.plots(size)), "STRATUM_FIELD": "code", "N": 20},
    )


def case_raster() -> None:
    def job(pixels: int, folder: str) -> dict[str, Any]:
        side, (x, y) = round(pixels**0.5), inputs.CENTRE
        raster = gdal.GetDriverByName("GTiff").Create(
            f"{folder}/density.tif", side, side, 1, gdal.GDT_Float32, ["TILED=YES"]
        )
        raster.SetGeoTransform([x - 2.5e5, 5e5 / side, 0, y + 2.5e5, 0, -5e5 / side])
        raster.SetProjection(QgsCoordinateReferenceSystem("EPSG:2193").toWkt())
        for row in range(side):
            values = 1.1 + np.sin(np.arange(side) / side * 20) * np.cos(row / side * 13)
            raster.GetRasterBand(1).WriteRaster(0, row, side, 1, values.astype(np.float32).tobytes())
        raster.FlushCache()
        return {"INPUT": polygons([inputs.coast(16_000)]), "DENSITY_RASTER": f"{folder}/density.tif"}

    _scale("a density raster of {:,} pixels", 20_000**2, job)
