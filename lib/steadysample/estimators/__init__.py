"""From a sample and its labels to estimates and intervals, in numpy."""
