"""Output layers, their styles, and reports."""
