"""Saved proofs. The manual's page Proofs describes the format."""
