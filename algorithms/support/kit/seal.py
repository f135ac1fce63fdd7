"""Telling a kit that is as it was made from one that anybody has written in."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

from osgeo import gdal

from ....core.tables.values import tidy
from ..reading.places import gdal_dataset
from ..reading.tables import sheets_of
from .package import SITES

_ITEM = "BLANK_KIT"


def _digest(package: Path, workbook: Path) -> str:
    """Of the cells, since merely opening a file can change its bytes."""
    tables = [(name, grid) for path in (package, workbook) for name, grid in sheets_of(str(path)).items()]
    cells = [(name, [list(map(tidy, row)) for row in grid]) for name, grid in tables if name != "layer_styles"]
    return hashlib.sha256(repr(cells).encode(errors="replace")).hexdigest()


def seal(package: Path, workbook: Path) -> None:
    digest = _digest(package, workbook)
    dataset: Any = gdal_dataset(str(package), gdal.OF_VECTOR | gdal.OF_UPDATE)
    # Of a layer, since GDAL may put the metadata of the whole file in another file beside it.
    dataset.GetLayerByName(SITES).SetMetadataItem(_ITEM, digest)


def is_sealed(package: Path, workbook: Path) -> bool:
    dataset = gdal_dataset(str(package), gdal.OF_VECTOR)
    sites = None if dataset is None else dataset.GetLayerByName(SITES)
    return sites is not None and sites.GetMetadataItem(_ITEM) == _digest(package, workbook)
