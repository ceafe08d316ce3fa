"""`python -m exactcrit`, the same as the command `exactcrit`."""

import sys

from lookup.cli import run

if __name__ == "__main__":
    sys.exit(run())
