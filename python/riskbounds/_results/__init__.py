"""What those calls return."""
