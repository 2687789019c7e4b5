"""The Spark engine's steps on Arrow and numpy, with no JVM."""
