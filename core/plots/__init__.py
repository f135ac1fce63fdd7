"""Transects and plots around sites, placed so that the edges of the resource get their due."""
