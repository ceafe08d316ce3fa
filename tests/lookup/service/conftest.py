import shutil
import sys

import pytest
from served import served

import lookup

# The product, with an analysis that has options which the service has never seen, and that sleeps or fails.
_WITH_A_NEW_ANALYSIS = '''
import time
import warnings
from pathlib import Path
from typing import Annotated

import lookup
from lookup.commands.analyses import ANALYSES, Analysis
from lookup.options import flag, input_file, number, place


def novel(
    data,
    *,
    rest: Annotated[float, number("Sleep first.", "SECONDS")] = 0,
    fail: Annotated[bool, flag("Fail, and quote the data.")] = False,
    warn: Annotated[int, number("Give so many long warnings.", "N")] = 0,
    hoard: Annotated[int, number("Take so much memory first.", "MiB")] = 0,
    instead: Annotated[str | None, input_file("Other data.")] = None,
    cache: Annotated[str | None, place("A folder.", "DIR")] = None,
    notes: Annotated[Path | None, place("A path, whatever its help calls it.", "TEXT")] = None,
):
    """A new analysis."""
    taken = b"x" * (hoard << 20)
    time.sleep(rest)
    for each in range(warn):
        warnings.warn(f"{each}: " + "dose in \\u00b5g " * 30, lookup.InputWarning)
    if fail:
        print(data.content)
        raise ValueError(data.content)
    return lookup.analyze("dunnett", instead or data)


ANALYSES["novel"] = Analysis(lambda: novel, None, "A new analysis.", "")
'''


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """For all that leaves its workers alive. The store has critical values for n0 = 12, and a tail of p-values."""
    store = lookup.Catalog(tmp_path_factory.mktemp("served") / "store", on_miss="save")
    store.critical_values({"n0": 12, "n": list(range(5, 15)), "k": 2})
    store.p_value(2.5, 12, 8, 2)
    with served("--store", store.path, "--max-upload", 1) as running:
        running.store = store.path
        yield running


@pytest.fixture(scope="session")
def cramped(tmp_path_factory, server):
    """One worker, one place in the queue, a token, and the new analysis. It saves misses in a store of its own."""
    folder = tmp_path_factory.mktemp("cramped")
    shutil.copytree(server.store, folder / "store")
    (folder / "novel.py").write_text(_WITH_A_NEW_ANALYSIS)
    worker = "import novel; from lookup.service.worker import main; main()"
    start = f"""if True:
        import sys, novel, lookup.cli, lookup.service.pool, lookup.service.process as process
        process._START = "import sys; sys.path[:] = sys.argv[1:]; {worker}"
        lookup.service.pool.SHORT_SECONDS = 0.5
        sys.exit(lookup.cli.run())"""
    options = "--workers 1 --queue 1 --max-memory 600 --token sesame --name lab.example --save-misses --store store"
    with served(*options.split(), command=[sys.executable, "-c", start], cwd=folder, token="sesame") as running:
        running.store = folder / "store"
        yield running
