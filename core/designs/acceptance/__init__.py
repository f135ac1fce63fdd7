"""Balanced acceptance sampling (BAS)."""
