"""How rows are chosen, in numpy: hashed numbers, priorities and thresholds."""
