"""`python -m lookup.cli`, the same as `exactcrit`."""

import sys

from lookup.cli import main

if __name__ == "__main__":
    sys.exit(main())
