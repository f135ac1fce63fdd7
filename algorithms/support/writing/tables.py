"""Copying finished layers into GeoPackages or SQLite files that hold others, in one transaction for each file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from osgeo import gdal, ogr

from ..reading.places import Place, gdal_dataset


def copy_tables(pairs: Sequence[tuple[Place, Place]]) -> None:
    """Each from the first place to the second. Raises OSError, with every file as it was, if one fails."""
    begun: dict[str, Any] = {}
    try:
        for source, target in pairs:
            store = next((each for each in begun if target.shares_store(Place(each))), target.store)
            if store not in begun:
                dataset = gdal_dataset(store, gdal.OF_VECTOR | gdal.OF_UPDATE)
                if dataset is None or dataset.StartTransaction():
                    raise OSError(f"{store} cannot be opened for writing")
                begun[store] = dataset
            _copy(source, begun[store], target.table)
        for store in list(begun):
            if begun[store].CommitTransaction():
                raise OSError(gdal.GetLastErrorMsg())
            del begun[store]
    except RuntimeError as error:
        raise OSError(str(error)) from error
    finally:
        # A traceback would keep the files open.
        dataset = None
        while begun:
            begun.popitem()[1].RollbackTransaction()


def _copy(source: Place, dataset: Any, table: str) -> None:
    staged = gdal_dataset(source.store, gdal.OF_VECTOR)
    layer = staged.GetLayer(0)
    names = [dataset.GetLayer(number).GetName().lower() for number in range(dataset.GetLayerCount())]
    if table.lower() in names and dataset.DeleteLayer(names.index(table.lower())):
        raise OSError(gdal.GetLastErrorMsg())
    options = [f"GEOMETRY_NAME={layer.GetGeometryColumn()}"] if layer.GetGeometryColumn() else []
    options += ["LAUNDER=NO"] if dataset.GetDriver().ShortName == "SQLite" else []
    copy = dataset.CreateLayer(layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), options)
    if copy is None or any(copy.CreateField(field) for field in layer.schema):
        raise OSError(gdal.GetLastErrorMsg())
    for feature in layer:
        row = ogr.Feature(copy.GetLayerDefn())
        if row.SetFrom(feature) or copy.CreateFeature(row):
            raise OSError(gdal.GetLastErrorMsg())
    if copy.SyncToDisk():
        raise OSError(gdal.GetLastErrorMsg())
