"""One module per file format, and the steps that the text formats share."""
