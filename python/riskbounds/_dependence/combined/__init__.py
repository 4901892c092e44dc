"""Several kinds of knowledge at once."""
