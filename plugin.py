"""The plugin object that QGIS holds. All it does is register the Processing provider."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator


class HaltonSamplingPlugin:
    def __init__(self) -> None:
        self._provider: Any = None
        self._registry: Any = QgsApplication.processingRegistry()
        self._translator = QTranslator()
        if self._translator.load(f"halton_{QgsApplication.locale()}", str(Path(__file__).parent / "i18n")):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        if self._provider is None:
            # Only now that the translator is in place: the settings' labels are translated as they are declared.
            from .algorithms.provider import HaltonProvider

            self._provider = HaltonProvider()
            self._registry.addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            self._registry.removeProvider(self._provider)
            self._provider = None
        QCoreApplication.removeTranslator(self._translator)
