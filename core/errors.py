"""The errors and the warning that the core raises."""


class SamplingError(ValueError):
    """The input cannot give what was asked for. The message names the cause and the way out."""


class CancelledError(Exception):
    """The caller asked for the work to stop."""


class SamplingWarning(UserWarning):
    """The input is legal, but the result may not be what the user hopes for."""
