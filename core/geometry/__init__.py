"""Plane geometry on arrays, and the only use of shapely."""
