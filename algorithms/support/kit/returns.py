"""Kits that come back: whichever of a kit's files is given, all that the crew can have filled in are read."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..reading import inputs
from ..reading.inputs import TableSource
from ..reading.places import file_of, tables_in
from ..running.settings import Given, Setting
from .contents import FILES
from .package import SITES, VISITS


def _folder_of(value: Any, given: Given) -> Path | None:
    """The kit that a parameter's value is, or is a file or a layer of."""
    value = (
        value.source.staticValue()
        if hasattr(value, "selectedFeaturesOnly") and not value.selectedFeaturesOnly
        else value
    )
    project = given.context.project()
    layer: Any = (project and project.mapLayer(value)) if isinstance(value, str) else value
    is_whole = hasattr(layer, "subsetString") and not (layer.subsetString() or layer.isModified())
    text = (
        file_of(layer.providerType(), layer.source())
        if is_whole
        else value.partition("|")[0]
        if isinstance(value, str)
        else ""
    )
    path = Path(text)
    folder = path if inputs.is_folder(text) else path.parent if path.name in FILES.values() else None
    return folder if folder and {SITES, VISITS} <= set(tables_in(str(folder / FILES["PACKAGE"]))) else None


def with_whole_kits(*settings: Setting[Any]) -> Setting[list[TableSource]]:
    """The tables of these settings, with each kit as its GeoPackage and its workbook."""
    definitions = [each for setting in settings for each in setting.definitions]

    def read(given: Given) -> list[TableSource]:
        found: dict[object, TableSource | None] = {}
        for definition in definitions:
            raw = given.parameters.get(definition.name())
            for value in raw if isinstance(raw, (list, tuple)) else [raw]:
                folder = _folder_of(value, given)
                files = [folder / FILES[name] for name in ("PACKAGE", "WORKBOOK")] if folder else []
                own: dict[object, Any] = {
                    file.resolve(): f"{file}|layername={SITES}" if file.suffix == ".gpkg" else str(file)
                    for file in files
                    if file.exists()
                }
                for key, each in (own or {len(found): value}).items():
                    found[key] = found.get(key) or inputs.table_at(each, definition.description(), given)
        return list(filter(None, found.values()))

    return Setting(definitions, read)
