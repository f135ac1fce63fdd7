"""From an input layer to a population, and from a sample to its rows."""
