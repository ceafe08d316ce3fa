"""`python -m benchmarks [PART ...]` prints a Markdown table."""

import importlib
import sys
import tempfile
from pathlib import Path

from lookup.commands.warming import compile_all

PARTS = sorted(
    file.stem for file in Path(__file__).parent.glob("[a-z]*.py") if "\ndef measure(" in file.read_text("utf-8")
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or PARTS
    if unknown := set(chosen) - set(PARTS):
        sys.exit(f"unknown part {min(unknown)}; choose from {', '.join(PARTS)}")
    compile_all()  # else the first seconds of each process would time the interpreter
    print("| work | measured | result | target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for part in chosen:
            importlib.import_module(f"benchmarks.{part}").measure(Path(folder))
