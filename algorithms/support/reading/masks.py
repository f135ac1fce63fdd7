"""A raster as GDAL itself reads it: the cells that it masks, and its numbers as they are stored.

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

_WHOLE_NUMBERS = {"Byte": np.uint8, "UInt16": np.uint16, "Int16": np.int16, "UInt32": np.uint32, "Int32": np.int32}
_NUMBERS = {**_WHOLE_NUMBERS, "Float32": np.float32, "Float64": np.float64}


def _dataset_of(provider: Any, band: int) -> Any:
    path = provider.dataSourceUri().split("|")[0]
    dataset = gdal_dataset(path, gdal.OF_RASTER) if provider.name() == "gdal" else None
    return dataset if dataset is not None and band <= dataset.RasterCount else None


def _is_as_shown(dataset: Any, shape: tuple[int, int]) -> bool:
    """Whether QGIS shows the file's own grid, without turning it."""
    transform = dataset.GetGeoTransform(can_return_null=True)
    upright = transform[2] == transform[4] == 0 and transform[1] > 0 > transform[5] if transform else True
    return bool(
        upright and (dataset.RasterXSize, dataset.RasterYSize) == shape and (transform or not dataset.GetGCPCount())
    )


class StoredBand:
    def __init__(self, dataset: Any, band: Any) -> None:
        self._dataset, self._band, self.nodata = dataset, band, band.GetNoDataValue()
        self._type = _NUMBERS[gdal.GetDataTypeName(band.DataType)]
        if self.nodata is not None and self._type is np.float32:
            with np.errstate(over="ignore"):
                self.nodata = np.float32(self.nodata)
        elif self.nodata is not None and self._type is not np.float64 and float(self.nodata).is_integer():
            self.nodata = int(self.nodata)

    def read(self, column: int, row: int, columns: int, rows: int) -> np.ndarray:
        data = self._band.ReadRaster(column, row, columns, rows)
        # Each block is wanted once, and GDAL would keep them all.
        self._band.FlushCache()
        if data is None:
            raise SamplingError("A raster cannot be read. Check that its file is whole.")
        return np.frombuffer(data, self._type).reshape(rows, columns)


def stored_band(provider: Any, number: int, shape: tuple[int, int], whole: bool) -> StoredBand | None:
    """None unless the band holds numbers, `whole` ones if so wanted, that need no scaling, turning or mask."""
    dataset = _dataset_of(provider, number)
    if dataset is None or not _is_as_shown(dataset, shape):
        return None
    band = dataset.GetRasterBand(number)
    is_plain = (
        gdal.GetDataTypeName(band.DataType) in (_WHOLE_NUMBERS if whole else _NUMBERS)
        and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") is None
        and (band.GetScale() or 1, band.GetOffset() or 0) == (1, 0)
        and band.GetMaskFlags() in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA)
    )
    return StoredBand(dataset, band) if is_plain else None


class Mask:
    """One band's mask, on the grid that QGIS shows."""

    def __init__(self, band: Any, *datasets: Any) -> None:
        # A band does not keep its dataset open.
        self._band, self._datasets = band, datasets

    @classmethod
    def of(cls, provider: Any, number: int, box: Box, shape: tuple[int, int]) -> Mask | None:
        """None if the raster is not GDAL's, or has nothing masked."""
        dataset = _dataset_of(provider, number)
        if dataset is None:
            return None
        band = dataset.GetRasterBand(number)
        # In the layer's properties, the user can declare the no-data value to be data.
        waived = provider.sourceHasNoDataValue(number) and not provider.useSourceNoDataValue(number)
        masked = band.GetMaskFlags() != gdal.GMF_ALL_VALID and not (waived and band.GetMaskFlags() == gdal.GMF_NODATA)
        if _is_as_shown(dataset, shape):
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
