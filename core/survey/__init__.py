"""The way from an understood survey to rows of estimates, which the algorithms and Python share."""
