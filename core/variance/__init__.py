"""The error of any weighted sum over a sample, and its interval. Nothing here knows which statistic it serves."""
