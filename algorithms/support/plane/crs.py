"""CRSs and transforms that work on every thread, whatever ran before.

QGIS caches each CRS, and empties its definition when the thread that first made it ends. The CRS then still calls
itself valid, but transforms nothing. Pool threads end after 30 idle seconds, so no CRS is made on one here.
"""

from __future__ import annotations

import math
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCoordinateTransformContext

from ....core.errors import SamplingError
from ..running.compat import WKT_PREFERRED

Crs = QgsCoordinateReferenceSystem
Context = QgsCoordinateTransformContext

_RADIUS = re.compile(r'ELLIPSOID\["[^"]*",(?P<radius>[^,]+),[^,]+,LENGTHUNIT\["[^"]*",(?P<metres>[^,\]]+)')
# Its one thread starts on first use, and lasts as long as QGIS.
_maker = ThreadPoolExecutor(1, "halton-crs")


@dataclass
class Georeferenced:
    """An input's CRS, with the project's datum transformations. `title` names the input in messages."""

    title: str
    crs: Crs
    context: Context


def crs_from(definition: str) -> Crs:
    """From `EPSG:2193`, `PROJ:...` or `WKT:...`. It is not valid if QGIS does not know the definition."""
    if threading.current_thread() is threading.main_thread():
        return _made(definition)
    return _maker.submit(_made, definition).result()


def wgs84() -> Crs:
    return crs_from("EPSG:4326")


def lasting(crs: Crs) -> Crs:
    """A copy of a layer's or a parameter's CRS that the end of no thread can empty."""
    if not crs.isValid():
        return Crs()
    if not _is_emptied(crs):
        return _detached(crs)
    # What QGIS had already written out is still there.
    for definition in (crs.authid(), f"WKT:{crs.toWkt(WKT_PREFERRED)}", f"PROJ:{crs.toProj()}"):
        if definition.partition(":")[2] and (again := crs_from(definition)).isValid():
            again.setCoordinateEpoch(crs.coordinateEpoch())
            return again
    raise SamplingError("QGIS has lost the definition of an input's CRS. Set the layer's CRS again, or restart QGIS.")


def operation_between(source: Crs, target: Crs, context: Context) -> QgsCoordinateTransform:
    operation = QgsCoordinateTransform(source, target, context)
    if not _works(operation):
        # Transforms are cached too, each with the CRSs that it was first made from.
        QgsCoordinateTransform.invalidateCache()
        operation = QgsCoordinateTransform(source, target, context)
    if not _works(operation):
        raise SamplingError(
            f"QGIS has no transform from {describe(source)} to {describe(target)}. Check the CRS of each layer, and "
            "the project's datum transformations."
        )
    operation.setBallparkTransformsAreAppropriate(True)
    return operation


def is_on_earth(crs: Crs) -> bool:
    """False for a local grid, another planet, or a projection that PROJ cannot compute."""
    if not crs.isValid() or not crs.toProj():
        return False
    # By its radius, as PROJ decides it. Asking for the body's name needs PROJ 8.1.
    found = _RADIUS.search(crs.toWkt(WKT_PREFERRED))
    return found is None or abs(float(found["radius"]) * float(found["metres"]) / 6378137 - 1) < 0.007


def describe(crs: Crs) -> str:
    if crs.authid() and not crs.authid().startswith("USER"):
        return str(crs.authid())
    return str(crs.toProj() or crs.description() or ("a local CRS" if crs.isValid() else "no CRS"))


def _made(definition: str) -> Crs:
    crs = Crs(definition)
    if _is_emptied(crs):
        Crs.invalidateCache()
        crs = Crs(definition)
    return _detached(crs) if crs.isValid() else crs


def _is_emptied(crs: Crs) -> bool:
    # On several lines, since QGIS remembers the text on one.
    return crs.isValid() and not crs.toWkt(WKT_PREFERRED, True)


def _detached(crs: Crs) -> Crs:
    """Setting the epoch is the one public call that parts a CRS from the cache. NaN never equals the old value."""
    copy = Crs(crs)
    copy.setCoordinateEpoch(math.nan)
    copy.setCoordinateEpoch(crs.coordinateEpoch())
    return copy


def _works(operation: QgsCoordinateTransform) -> bool:
    return operation.isValid() and not (_is_emptied(operation.sourceCrs()) or _is_emptied(operation.destinationCrs()))
