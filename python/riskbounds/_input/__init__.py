"""Reading and checking what users pass: arrays, tables, labels and correlation matrices."""
