"""A sample read back after the draw, with its description and its field results."""
