"""Writes the installable plugin into the folder given, and prints its path."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

import manual

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = [
    *("__init__.py", "plugin.py", "metadata.txt", "README.md", "LICENSE"),
    *("core/**/*.py", "algorithms/**/*.py", "icons/*.svg", "models/*.model3", "i18n/*.qm"),
]


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"halton_sampling-{metadata['general']['version']}.zip"
    paths = sorted(path for pattern in CONTENTS for path in ROOT.glob(pattern))
    files = [(path.relative_to(ROOT).as_posix(), path.read_bytes()) for path in paths]
    files += [(f"help/{name}", content) for name, content in manual.files(ROOT / "docs")]
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in files:
            # Without the files' dates, so that the same source gives the same bytes.
            entry = zipfile.ZipInfo(f"halton_sampling/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1])))
