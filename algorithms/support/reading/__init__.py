"""Layers, rasters, samples and tables, read into plain data."""
