"""The largest jobs that are accepted. Each is checked before memory is allocated for it."""

from __future__ import annotations

from numbers import Integral

from ..errors import SamplingError

MAX_SITES = 20_000_000
MAX_FRAME_BOXES = 20_000_000
MAX_REPLICATES = 100_000
MAX_SIMULATED_SITES = 100_000
MAX_TUNED = 100_000
MAX_OCCASIONS = 1_000
MAX_PANELS = 1_000
MAX_DENSITY = 1e100
MAX_SEED = 2**31 - 1
MAX_START = 2**64 - 1
# Indices and labels stay within 18 digits, the most that a shapefile reads back as an integer.
MAX_INDEX = 10**18 - 1


def whole_number(value: object, what: str, lowest: int, highest: int) -> int:
    """Return `value` as an int, or refuse it in the words of `what`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise SamplingError(f"{what} is {value}. Use a whole number from {lowest:,} to {highest:,}.")
    return int(value)
