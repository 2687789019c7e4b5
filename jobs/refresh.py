"""spark-submit jobs/refresh.py ...: takes the flags of `steadysample refresh`."""

import sys

from steadysample.cli import main

if __name__ == "__main__":
    main(["refresh", *sys.argv[1:]])
