"""The published algorithms, and the Python side of the kernel that they and the proofs share."""
