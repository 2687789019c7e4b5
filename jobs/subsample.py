"""spark-submit jobs/subsample.py ...: takes the flags of `steadysample subsample`."""

import sys

from steadysample.cli import main

if __name__ == "__main__":
    main(["subsample", *sys.argv[1:]])
