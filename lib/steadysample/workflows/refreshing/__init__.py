"""The steps of `refresh`."""
