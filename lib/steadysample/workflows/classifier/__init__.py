"""The steps of ``plan`` and ``evaluate``."""
