"""The adapters from other packages' distributions, and from plain functions, to laws."""
