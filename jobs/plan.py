"""spark-submit jobs/plan.py ...: takes the flags of `steadysample plan`."""

import sys

from steadysample.cli import main

if __name__ == "__main__":
    main(["plan", *sys.argv[1:]])
