"""The Halton sequence, the box it is scaled onto, and the labels of its Halton boxes."""
