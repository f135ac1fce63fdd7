"""Clips the South Island master sample to QGIS's own outline of the island, and maps it in the folder given."""

from __future__ import annotations

import sys
from pathlib import Path

from qgis.core import QgsFillSymbol, QgsMapRendererSequentialJob, QgsMapSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

import checkout


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    package, picture = folder / "south_island.gpkg", folder / "south_island.png"
    island = checkout.south_island()
    checkout.run("halton:clipmaster", INPUT=island, PRESET=1, N=100, OVERSAMPLE=20, OUTPUT=str(package))
    sites = QgsVectorLayer(str(package))
    island.renderer().setSymbol(QgsFillSymbol.createSimple({"color": "#f1efe6", "outline_color": "#8a97a0"}))

    settings = QgsMapSettings()
    settings.setLayers([sites, island])
    settings.setDestinationCrs(island.crs())
    settings.setExtent(island.extent().buffered(20_000))
    settings.setOutputSize(QSize(720, 800))
    settings.setOutputDpi(96)
    settings.setBackgroundColor(QColor("#dcebf5"))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    if not job.renderedImage().save(str(picture)):
        sys.exit(f"{picture} could not be written.")
    print(f"Wrote {sites.featureCount()} sites to {package} and a map to {picture}.")


if __name__ == "__main__":
    checkout.start_qgis()
    main(Path(sys.argv[1]))
