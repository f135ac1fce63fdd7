"""Layers and rasters, taken hold of on the main thread and read into plain data."""
