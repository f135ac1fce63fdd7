"""A long, partly idle sitting in the real desktop, from the ZIP. Each dialog's sample must equal its script's.

Run as a program, this works out the expected samples and starts QGIS, which runs this file again as its `--code`.
"""

from __future__ import annotations

import importlib
import json
import os
import subprocess
import sys
import tempfile
import traceback
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer

# Seconds. A thread of the pool ends after 30 idle ones.
PAUSES = (0, 45, 5, 70, 35, 0, 100, 33)


def rows_of(layer: QgsVectorLayer) -> list[list[Any]]:
    return [
        [each["site_id"], *(f"{each[name]:.10g}" for name in ("lon", "lat", "weight"))] for each in layer.getFeatures()
    ]


def prepare(folder: Path) -> None:
    checkout = importlib.import_module("checkout")
    checkout.start_qgis()

    def saved(name: str, algorithm: str, **parameters: Any) -> str:
        return str(checkout.run(algorithm, OUTPUT=str(folder / f"{name}.gpkg"), **parameters)["OUTPUT"])

    degrees = saved("degrees", "native:savefeatures", INPUT=checkout.country("Iceland"))
    mercator = saved("mercator", "native:reprojectlayer", INPUT=checkout.country("Sweden"), TARGET_CRS="EPSG:3857")
    wells = saved("wells", "halton:bas", INPUT=mercator, N=400, SEED=9)
    cases = [
        ("bas", {"INPUT": degrees}),
        ("bas", {"INPUT": mercator}),
        ("hip", {"INPUT": mercator}),
        ("optimised", {"INPUT": degrees}),
        ("grts", {"INPUT": mercator}),
        ("cluster", {"INPUT": wells, "N": 10}),
        ("framesample", {"INPUT": saved("frame", "halton:frame", INPUT=degrees, BOX_SIZE=20_000)}),
        ("clipmaster", {"INPUT": degrees, "MASTER": saved("master", "halton:definemaster", INPUT=degrees, SEED=2)}),
        ("clipmaster", {"INPUT": saved("south", "native:savefeatures", INPUT=checkout.south_island()), "PRESET": 1}),
    ]
    jobs = [(f"halton:{name}", {**given, "SEED": 1}) for name, given in cases]
    expected = [(name, given, rows_of(checkout.run(name, **given)["OUTPUT"])) for name, given in jobs]
    (folder / "jobs.json").write_text(json.dumps(expected))
    with zipfile.ZipFile(importlib.import_module("build_zip").build(folder)) as archive:
        archive.extractall(folder / "profiles" / "default" / "python" / "plugins")


def sitting(folder: Path) -> Iterator[float]:
    """Yields the seconds to wait before going on."""
    utils, processing = importlib.import_module("qgis.utils"), importlib.import_module("processing")
    utils.loadPlugin("halton_sampling")
    utils.startPlugin("halton_sampling")
    project: Any = QgsProject.instance()
    jobs, said = json.loads((folder / "jobs.json").read_text()), []
    paths = {given[name] for _, given, _ in jobs for name in ("INPUT", "MASTER") if name in given}
    inputs = {path: project.addMapLayer(QgsVectorLayer(path, Path(path).stem)).id() for path in paths}
    for pause in PAUSES:
        # Rendering keeps some threads of the pool busy while others retire.
        for _ in range(pause // 5 if pause % 2 else 0):
            utils.iface.mapCanvas().refreshAllLayers()
            yield 5
        yield 0 if pause % 2 else pause
        for name, given, expected in jobs:
            before = set(project.mapLayers())
            dialog = processing.createAlgorithmDialog(
                name, {key: inputs.get(each, each) for key, each in given.items()}
            )
            dialog.show()
            dialog.runButton().click()
            for _ in range(600):
                yield 0.1
                if made := set(project.mapLayers()) - before:
                    break
            same = bool(made) and rows_of(project.mapLayer(min(made))) == expected
            said.append(f"{'same' if same else 'DIFFERENT'}: {name} on {Path(given['INPUT']).stem} after {pause} s")
            dialog.close()
            project.removeMapLayers(list(made))
    (folder / "said.txt").write_text("\n".join(said))


def step(steps: Iterator[float], folder: Path) -> None:
    try:
        QTimer.singleShot(int(1000 * next(steps)), lambda: step(steps, folder))
    except StopIteration:
        os._exit(0)
    except Exception:
        (folder / "said.txt").write_text(traceback.format_exc())
        os._exit(1)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        prepare(Path(folder))
        desktop = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", __file__]
        settings = Path(folder, "settings.ini")
        settings.write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n")
        environment = {**os.environ, "QT_QPA_PLATFORM": "xcb", "HALTON_SITTING": folder}
        subprocess.run(["xvfb-run", "-a", *desktop, "-g", str(settings)], env=environment, timeout=1800, check=False)
        said = Path(folder, "said.txt").read_text()
    print(said)
    return int(not all(line.startswith("same") for line in said.splitlines()))


if "HALTON_SITTING" in os.environ:
    _folder = Path(os.environ["HALTON_SITTING"])
    QTimer.singleShot(3000, lambda: step(sitting(_folder), _folder))
elif __name__ == "__main__":
    sys.exit(main())
