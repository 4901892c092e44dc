"""Groups of risks that are independent of each other."""
