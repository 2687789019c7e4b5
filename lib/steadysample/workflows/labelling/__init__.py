"""The steps behind `labels` and `relevance`: matching labels and runs to a sample's keys."""
