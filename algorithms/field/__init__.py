"""The toolbox group for fieldwork."""
