"""A survey as typed values: its sites, what became of them on each occasion, and their weights."""
