"""The toolbox group that analyses a sample."""
