"""Counterparty credit risk on top of the transport solvers."""
