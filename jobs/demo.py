"""spark-submit jobs/demo.py ...: takes the flags of `steadysample demo`."""

import sys

from steadysample.cli import main

if __name__ == "__main__":
    main(["demo", *sys.argv[1:]])
