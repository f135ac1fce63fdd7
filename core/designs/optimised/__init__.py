"""The optimised cycle: a pool of units in an order whose every run is well spread."""
