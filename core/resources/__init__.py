"""What gets sampled: an area, lines or points, cleaned, with their strata and density."""
