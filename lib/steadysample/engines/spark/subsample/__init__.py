"""The steps of ``subsample``, on Spark."""
