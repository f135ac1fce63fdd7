"""A monitoring programme, on any design: strata, legacy sites, spacing, masters, panels and lost sites."""
