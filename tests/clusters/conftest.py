"""`make test-cluster` names these modules; they need root, so `make test` does not find them."""

import json

import pytest
from dask_processes import before_each_shard
from support import stored_rows

import lookup

_JOB = """
[[grid]]
n0 = "71:100"
n = "71:100"
k = "1:6"

[[grid]]
dataset = "dunnett_constants"
k = "2:3"
df = "5:8"
"""


@pytest.fixture(scope="session")
def job(tmp_path_factory):
    file = tmp_path_factory.mktemp("job") / "job.toml"
    file.write_text(_JOB)
    return file


@pytest.fixture(scope="session")
def rows_of_one_worker(job):
    summary = lookup.sweep(job, store=job.with_name("store"), workers=1, progress=False)
    rows = stored_rows(summary.store)
    assert len(rows) == summary.requested
    return rows


@pytest.fixture
def holding(tmp_path):
    """Variables for workers that leave a file `working-PID` at each shard, and hold it until a file `go` is there."""
    hold = "open(f'working-{os.getpid()}', 'w').close()\n    while not os.path.exists('go'): time.sleep(0.05)"
    (tmp_path / "holding.py").write_text(f"import os\n{before_each_shard(hold)}")
    return {"DASK_DISTRIBUTED__WORKER__PRELOAD": json.dumps([str(tmp_path / "holding.py")])}
