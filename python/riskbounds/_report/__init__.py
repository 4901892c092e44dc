"""The report for a committee."""
