"""spark-submit jobs/draw.py ...: takes the flags of `steadysample draw`."""

import sys

from steadysample.cli import main

if __name__ == "__main__":
    main(["draw", *sys.argv[1:]])
