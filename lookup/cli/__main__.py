"""`python -m lookup.cli`, the same as `exactcrit`."""

import sys

from lookup.cli import run

if __name__ == "__main__":
    sys.exit(run())
