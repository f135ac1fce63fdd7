"""Array idioms, feedback to the caller, limits and random streams."""
