"""What a certificate gives a reader: its argument in words, and its joint law to draw from."""
