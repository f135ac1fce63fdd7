"""The toolbox group that draws samples."""
