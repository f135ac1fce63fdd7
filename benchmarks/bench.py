"""Measures each case beside its baseline. `bench.py WORD` runs just the cases whose names hold that word."""

from __future__ import annotations

import ast
import importlib
import os
import subprocess
import sys
from pathlib import Path

ONE_CORE = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
HERE = Path(__file__).resolve().parent
# The core's cases run twice: on the system's numpy and shapely, and on the current ones.
SUITES = [
    ("core_cases", sys.executable),
    ("core_cases", str(HERE.parent / ".venv" / "core" / "bin" / "python")),
    ("qgis_cases", sys.executable),
    ("survey_cases", sys.executable),
    ("scale_cases", sys.executable),
]


def cases(module: str) -> list[str]:
    definitions = ast.parse((HERE / f"{module}.py").read_text(encoding="utf-8")).body
    return [each.name for each in definitions if isinstance(each, ast.FunctionDef) and each.name.startswith("case_")]


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--one"]:
        sys.path.append(str(HERE.parent / "scripts"))
        importlib.import_module("checkout")
        getattr(importlib.import_module(arguments[1]), arguments[2])()
        return 0
    failures = 0
    for module, python in SUITES:
        for case in cases(module):
            if not arguments or arguments[0] in f"{module}.{case}":
                # A process for each case, so that one's memory does not count against the next.
                done = subprocess.run(
                    [python, __file__, "--one", module, case], stderr=subprocess.PIPE, check=False, env=ONE_CORE
                )
                if done.returncode:
                    print(f"{case} failed:\n{done.stderr.decode()}")
                    failures += 1
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
