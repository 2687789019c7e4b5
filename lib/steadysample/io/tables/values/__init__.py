"""From stored values to keys, numbers and times."""
