"""What the checker needs for this kind of knowledge. It imports no search."""
