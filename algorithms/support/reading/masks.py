"""The cells of a raster that GDAL masks.

QGIS compares values with the no-data value after scaling and rounding them, which misses some, and fills the corners
of a rotated raster with zeros.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal

from ....core.boxes.box import Box
from ....core.errors import SamplingError
from .places import gdal_dataset


class Mask:
    """One band's mask, on the grid that QGIS shows."""

    def __init__(self, band: Any, *datasets: Any) -> None:
        # A band does not keep its dataset open.
        self._band, self._datasets = band, datasets

    @classmethod
    def of(cls, provider: Any, number: int, box: Box, shape: tuple[int, int]) -> Mask | None:
        """None if the raster is not GDAL's, or has nothing masked."""
        path = provider.dataSourceUri().split("|")[0]
        dataset = gdal_dataset(path, gdal.OF_RASTER) if provider.name() == "gdal" else None
        if dataset is None or number > dataset.RasterCount:
            return None
        band = dataset.GetRasterBand(number)
        # In the layer's properties, the user can declare the no-data value to be data.
        waived = provider.sourceHasNoDataValue(number) and not provider.useSourceNoDataValue(number)
        masked = band.GetMaskFlags() != gdal.GMF_ALL_VALID and not (waived and band.GetMaskFlags() == gdal.GMF_NODATA)
        transform = dataset.GetGeoTransform(can_return_null=True)
        upright = transform[2] == transform[4] == 0 and transform[1] > 0 > transform[5] if transform else True
        if upright and (dataset.RasterXSize, dataset.RasterYSize) == shape and (transform or not dataset.GetGCPCount()):
            return cls(band.GetMaskBand(), dataset) if masked else None
        scaling = [] if masked else [[0, 255, 255, 255]]
        mask = gdal.Translate(
            "", dataset, format="VRT", bandList=[f"mask,{number}"], scaleParams=scaling, noData="none"
        )
        turned = gdal.Warp("", mask, format="VRT", outputBounds=box.bounds, width=shape[0], height=shape[1])
        return cls(turned.GetRasterBand(1), turned, mask, dataset)

    def hidden(self, column: int, row: int, columns: int, rows: int) -> np.ndarray:
        data = self._band.ReadRaster(column, row, columns, rows, buf_type=gdal.GDT_Byte)
        if data is None:
            raise SamplingError("A raster's mask cannot be read. Check that its file is whole.")
        return np.frombuffer(data, np.uint8).reshape(rows, columns) == 0
