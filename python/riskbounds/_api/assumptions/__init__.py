"""The ways in which `assume` gets a figure, a file for each."""
