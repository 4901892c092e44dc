"""Many problems at once, in this process or on an executor."""
