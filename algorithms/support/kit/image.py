"""A raster as it is drawn, saved with the kit so that it shows without a network."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameters,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage

from ....core.common.feedback import inform
from ....core.errors import SamplingError
from ..reading.files import file_named
from ..running.compat import WKT_PREFERRED, tr
from ..running.parameters import declared, is_set
from ..running.settings import Definition, Given, Setting
from .contents import Kit
from .printout import map_extent

_MOST_PIXELS = 5000


def raster_background() -> Setting[Any]:
    """A layer of the project, or the path of a file. The kit is made on the main thread, which may draw either."""

    def read(definition: Definition, given: Given) -> Any:
        if not is_set(definition, given):
            return None
        raw = given.parameters[definition.name()]
        found = (
            raw
            if file_named(raw)
            else QgsProcessingParameters.parameterAsRasterLayer(definition, given.parameters, given.context)
        )
        if found is None:
            raise SamplingError(f'"{definition.description()}" cannot be opened: {raw}. Check the name and the file.')
        given.opened.append((definition.description(), found))
        return found

    definition = QgsProcessingParameterRasterLayer("BACKGROUND_RASTER", tr("Background raster"), optional=True)
    return declared(definition, tr("A map or photograph, of which the kit gets a copy that works offline."), read)


@contextmanager
def _as_layer(source: Any) -> Iterator[Any]:
    if not isinstance(source, str):
        yield source
        return
    # Otherwise GDAL saves the statistics that it is drawn by beside the user's file.
    before = gdal.GetConfigOption("GDAL_PAM_ENABLED")
    gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
    layer = QgsRasterLayer(source)
    try:
        if not layer.isValid():
            raise SamplingError(f"The Background raster cannot be opened: {source}. Check the file.")
        yield layer
    finally:
        sip.delete(layer)
        gdal.SetConfigOption("GDAL_PAM_ENABLED", before)


def write_image(path: Path, kit: Kit, source: Any) -> None:
    """Over the sites and a margin. Raises OSError if it cannot be written."""
    plane = kit.sample.plane
    if plane is None:
        return
    extent, settings = map_extent(kit, plane), QgsMapSettings()
    with _as_layer(source) as layer:
        settings.setLayers([layer])
        settings.setDestinationCrs(plane.crs)
        settings.setTransformContext(plane.context)
        own = settings.layerExtentToOutputExtent(layer, layer.extent())
        if not own.intersects(extent):
            raise SamplingError("The Background raster does not cover the sites. Check its CRS, or clear it.")
        side = max(extent.width(), extent.height())
        pixel = max(side / _MOST_PIXELS, min(own.width() / layer.width() / 2, side / 500) if layer.width() else 0)
        settings.setOutputSize(QSize(max(round(extent.width() / pixel), 1), max(round(extent.height() / pixel), 1)))
        settings.setExtent(extent)
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        image = job.renderedImage().convertToFormat(QImage.Format.Format_RGBA8888)
        del job
    _save(path, image, settings)
    inform(
        f"The kit's background has pixels of {pixel * plane.ground.unit:.3g} m. A kit for fewer Strata gets finer ones."
    )


def _save(path: Path, image: Any, settings: QgsMapSettings) -> None:
    width, height, shown, pixel = image.width(), image.height(), settings.visibleExtent(), settings.mapUnitsPerPixel()
    colours = np.frombuffer(image.constBits().asstring(4 * width * height), np.uint8).reshape(height, width, 4)
    try:
        options = ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR", "JPEG_QUALITY=85", "TILED=YES"]
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), width, height, 3, gdal.GDT_Byte, options)
        if dataset is None:
            raise OSError(f"{path.name} cannot be opened")
        dataset.SetGeoTransform([shown.xMinimum(), pixel, 0, shown.yMaximum(), 0, -pixel])
        dataset.SetProjection(settings.destinationCrs().toWkt(WKT_PREFERRED))
        if dataset.WriteRaster(
            0, 0, width, height, colours[:, :, :3].transpose(2, 0, 1).tobytes()
        ) or dataset.BuildOverviews("AVERAGE", [2, 4, 8]):
            raise OSError(gdal.GetLastErrorMsg())
    except RuntimeError as error:
        raise OSError(str(error)) from error
    finally:
        dataset = None
