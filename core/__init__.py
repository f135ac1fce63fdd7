"""Spatially balanced sampling with the Halton sequence, on numpy and shapely alone.

The names in `__all__` are stable. The modules behind them are not.
"""

from .api import bas, hip
from .errors import SamplingError, SamplingWarning
from .frame_sample import frame_entropy, frame_probabilities
from .sample import Sample
from .sequence import halton
from .volume import bas_in_box

__all__ = [
    "Sample",
    "SamplingError",
    "SamplingWarning",
    "bas",
    "bas_in_box",
    "frame_entropy",
    "frame_probabilities",
    "halton",
    "hip",
]
