"""Output layers: where they go, their fields and formats, their record and their styles."""
