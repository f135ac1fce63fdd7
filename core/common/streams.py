"""Random numbers that will replay in ten years.

Only `RandomState` and plain integer hashing are used: numpy does not promise stable `Generator` methods.
"""

from __future__ import annotations

import hashlib
import json
import secrets

import numpy as np

from .limits import MAX_SEED, whole_number


def resolve_seed(seed: int | None) -> int:
    """The given seed, checked, or a fresh one."""
    return secrets.randbelow(MAX_SEED + 1) if seed is None else whole_number(seed, "The seed", 0, MAX_SEED)


def stream(seed: int, purpose: str, stratum: str | None = None) -> np.random.RandomState:
    """A stream of its own for each purpose and stratum, so that adding one never disturbs another."""
    digest = hashlib.sha256(json.dumps([seed, purpose, stratum]).encode()).digest()
    return np.random.RandomState(np.frombuffer(digest, "<u4"))


def below(rng: np.random.RandomState, limit: int) -> int:
    """One integer in 0 .. limit - 1. The explicit type keeps Windows and Linux in step."""
    return int(rng.randint(0, limit, dtype=np.int64))


def scramble(values: np.ndarray, key: int) -> np.ndarray:
    """A random-looking 63-bit integer for each value (the SplitMix64 finaliser of Steele, Lea and Flood, 2014)."""
    mixed = values.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(key)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(1)).astype(np.int64)
