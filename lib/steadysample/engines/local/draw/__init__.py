"""The two scans of a draw, streaming over Arrow batches."""
