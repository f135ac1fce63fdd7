"""Declaring and reading parameters, the log, and what differs between versions of QGIS."""
