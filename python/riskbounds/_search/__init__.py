"""What the searches share. They propose certificates, and can only make an interval wide."""
