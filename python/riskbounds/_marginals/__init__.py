"""Marginals: one small protocol (`law`), its implementations, and portfolios of them."""
