"""Caps on how often two risks exceed their VaRs together."""
