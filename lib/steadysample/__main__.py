"""python -m steadysample"""

from steadysample.cli import main

if __name__ == "__main__":
    main()
