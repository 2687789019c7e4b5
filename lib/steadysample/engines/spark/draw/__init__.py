"""The two scans of a draw, as DataFrame steps."""
