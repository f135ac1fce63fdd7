"""The toolbox group for decisions made before a draw."""
