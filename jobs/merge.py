"""spark-submit jobs/merge.py ...: takes the flags of `steadysample merge`."""

import sys

from steadysample.cli import main

if __name__ == "__main__":
    main(["merge", *sys.argv[1:]])
