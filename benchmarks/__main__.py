"""`python -m benchmarks [PART ...]` prints a Markdown table."""

import importlib
import sys
import tempfile
from pathlib import Path

PARTS = ("peers", "standard", "hits", "scaling", "kernel", "analyses")

if __name__ == "__main__":
    chosen = sys.argv[1:] or PARTS
    if unknown := set(chosen) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}; choose from {', '.join(PARTS)}")
    print("| work | measured | result | target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for part in chosen:
            importlib.import_module(f"benchmarks.{part}").measure(Path(folder))
