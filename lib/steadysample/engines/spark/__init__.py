"""DataFrame steps. The only package that imports pyspark."""
