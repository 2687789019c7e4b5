"""Engines reduce a big table to a few sums and a few candidate rows."""
