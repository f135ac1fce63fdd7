"""Halton frames, and samples of their boxes."""
