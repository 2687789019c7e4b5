"""The command line: flags in, text or JSON out."""

from steadysample.cli.app import main

__all__ = ["main"]
