"""Halton iterative partitioning (HIP)."""
