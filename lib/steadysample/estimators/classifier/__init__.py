"""A classifier's metrics, with intervals, from the labelled rows of a plan."""
