"""Speed and memory beside a NumPy baseline and other packages, and the published studies."""
