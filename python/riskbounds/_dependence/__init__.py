"""A folder for each kind of knowledge of the dependence, and one for none."""
