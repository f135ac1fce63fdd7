"""Makes this checkout importable as `halton_sampling`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]

if "halton_sampling" not in sys.modules:
    _spec: Any = importlib.util.spec_from_file_location("halton_sampling", ROOT / "__init__.py")
    sys.modules["halton_sampling"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["halton_sampling"])

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# Python must hold on to these for as long as QGIS runs.
_alive: list[Any] = []


def start_processing() -> None:
    """Load Processing and the plugin into the running QGIS application."""
    from qgis.core import QgsApplication

    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    importlib.import_module("processing.core.Processing").Processing.initialize()
    _alive.append(sys.modules["halton_sampling"].classFactory(None))
    _alive[-1].initProcessing()


def start_qgis() -> None:
    """Start QGIS without a window, with the plugin loaded."""
    from qgis.core import QgsApplication

    _alive.append(QgsApplication([], False))
    QgsApplication.initQgis()
    start_processing()


def run(algorithm: str, **parameters: Any) -> Any:
    """Run an algorithm, by default into a temporary layer."""
    return importlib.import_module("processing").run(algorithm, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters})


def country(name: str) -> Any:
    """One country from the Natural Earth map that ships with QGIS, as a filtered layer in degrees."""
    from qgis.core import QgsApplication, QgsExpression, QgsVectorLayer

    layer = QgsVectorLayer(f"{QgsApplication.pkgDataPath()}/resources/data/world_map.gpkg|layername=countries", name)
    layer.setSubsetString(f'"NAME" = {QgsExpression.quotedString(name)}')
    return layer


def south_island() -> Any:
    """The part of New Zealand's outline that is the South Island, in NZTM."""
    parts = run("native:multiparttosingleparts", INPUT=country("New Zealand"))["OUTPUT"]
    inland = "intersects($geometry, make_point(171, -43.5))"
    island = run("native:extractbyexpression", INPUT=parts, EXPRESSION=inland)["OUTPUT"]
    island = run("native:reprojectlayer", INPUT=island, TARGET_CRS="EPSG:2193")["OUTPUT"]
    island.setName("South Island")
    return island
