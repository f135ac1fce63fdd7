"""The plane in which a design is laid out, and the ways into and out of it."""
