import json
import signal
from types import SimpleNamespace

import pytest

import lookup
from lookup.cli import main
from precompute.kernels.budget import budget

budget.before_compiling = 0.0  # which form of a kernel a test meets must not depend on the tests before it


@pytest.fixture(scope="session", autouse=True)
def no_default_store(tmp_path_factory):
    """No test may read or fill the user's own store."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EXACTCRIT_STORE", str(tmp_path_factory.mktemp("default") / "absent"))
        yield


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A background job starts with SIGINT ignored, and so would the processes that it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def cli(capsys):
    """Run the command in this process."""

    def run(*arguments):
        words = arguments[0].split() + [str(each) for each in arguments[1:]]
        status = main(words)
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=status, out=out, err=err, json=lambda: json.loads(out, parse_constant=pytest.fail)
        )

    return run


@pytest.fixture
def refused(cli):
    """Bad input: exit status 2 and one message that holds these words. A question has its answers indented under it."""

    def check(arguments, *words):
        result = cli(*([arguments] if isinstance(arguments, str) else arguments))
        assert (result.status, result.out) == (2, "")
        assert len([line for line in result.err.splitlines() if not line.startswith(" ")]) == 1
        for word in words:
            assert word in result.err

    return check


@pytest.fixture
def data(tmp_path):
    def write(content):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "data"

    return write


@pytest.fixture
def store(tmp_path):
    """A small store in two files of one partition."""
    catalog = lookup.Catalog(tmp_path / "store", on_miss="save")
    for k in (1, 2):
        catalog.critical_values({"n0": 12, "n": list(range(5, 15)), "k": k})
    return catalog.path
