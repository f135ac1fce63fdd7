"""Time and peak memory of one piece of work, and the lines that report them."""

from __future__ import annotations

import gc
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

Work = Callable[[], object]


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        time_taken = f"{self.seconds:.2f} s" if self.seconds >= 1 else f"{1000 * self.seconds:.3g} ms"
        return f"{time_taken}, {self.megabytes:,.0f} MB"


def measure(work: Work, repeats: int = 5) -> Cost:
    """The best time of a few, and the whole process's peak resident memory meanwhile."""
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return Cost(min(times), int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024)


def compare(title: str, ours: Work, baseline: Work, most: float | None, repeats: int = 5) -> None:
    """Print our cost, the baseline's, and whether the ratio of times is at `most` the target."""
    theirs, own = measure(baseline, repeats), measure(ours, repeats)
    ratio = own.seconds / theirs.seconds
    verdict = "no target" if most is None else f"target {most:.3g}, {'met' if ratio <= most else 'MISSED'}"
    print(f"{title} [numpy {np.__version__}, shapely {shapely.__version__}]")
    print(f"    {own} against {theirs}: ratio {ratio:.3g} ({verdict})", flush=True)
