"""A cap on the variance of the sum."""
