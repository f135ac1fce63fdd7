"""Checks the enum members that `compat.py` looks up by name, which mypy cannot see, against the QGIS 4 stubs."""

from __future__ import annotations

import re
import sys
import sysconfig
from pathlib import Path

COMPAT = Path(__file__).resolve().parents[1] / "algorithms" / "support" / "running" / "compat.py"


def members(stub: str, outer: str) -> set[str]:
    """`Enum.Member` for every enum nested in a class. By pattern, as the stubs' syntax is newer than Debian 12's."""
    text = (Path(sysconfig.get_paths()["purelib"]) / stub).read_text(encoding="utf-8")
    body = re.split(r"^class ", text.split(f"\nclass {outer}(")[1], flags=re.M)[0]
    return {
        f"{enum.split('(')[0]}.{name}"
        for enum in body.split("\n    class ")[1:]
        for name in re.findall(r"^ {8}(\w+) *[=:]", enum, re.M)
    }


def main() -> None:
    source = COMPAT.read_text(encoding="utf-8")
    in_qgis = re.findall(r'"\w+\.\w+",\s*"(\w+\.\w+)"', source)
    in_qgis += [f"WkbType.{name}" for name in re.findall(r'"((?:Multi)?(?:Point|LineString|Polygon))"', source)]
    in_qt = [f"Type.{name}" for name in re.findall(r'"(QString|Int|LongLong|Double)"', source)]
    missing = set(in_qgis) - members("qgis-stubs/_core.pyi", "Qgis")
    missing |= set(in_qt) - members("PyQt6-stubs/QtCore.pyi", "QMetaType")
    if missing or not in_qgis or not in_qt:
        sys.exit(f"Not in the QGIS 4 stubs: {sorted(missing)}")
    print(f"{len(in_qgis) + len(in_qt)} enum members found in the QGIS 4 stubs")


if __name__ == "__main__":
    main()
