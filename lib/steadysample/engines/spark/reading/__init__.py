"""The steps of `SparkTable`: files to frames, and stored columns to keys, numbers and times."""
