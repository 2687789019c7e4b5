"""One module per verb: read, run, write."""
