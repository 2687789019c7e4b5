"""The steps of ``subsample`` and ``fit``."""
