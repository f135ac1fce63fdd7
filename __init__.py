"""Halton Sampling: spatially balanced survey design. `halton_sampling.core` works without QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin import HaltonSamplingPlugin

    return HaltonSamplingPlugin()
