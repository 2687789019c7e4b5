"""The steps that `draw` and `refresh` share."""
