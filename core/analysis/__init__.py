"""What a sample tells: estimates, their variances, spatial balance and simulation."""
