"""The studies of the literature, with our figures beside the published ones."""
