"""The product, installed outside the checkout. Its dependencies come from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from support import ROOT, make_read_only, obey_permissions

pytestmark = pytest.mark.slow

BOTH_NAMES = """if True:
    import exactcrit, lookup
    assert exactcrit.critical_value is lookup.critical_value
    print(exactcrit.__file__, lookup.__file__, sep="\\n")
"""
COMPILE_ONE_KERNEL = """if True:
    import numpy as np
    from precompute.exact.tabulated.table import cuts_at
    from precompute.kernels.budget import budget
    budget.before_compiling = 0
    cuts_at(np.arange(2), np.zeros(1, np.int32), 0)
"""


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=200, **options)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_sweep_and_lookup(tmp_path, origin):
    source, environment, home = tmp_path / "source", tmp_path / "environment", tmp_path / "home"
    home.mkdir()
    for package in ("exactcrit", "lookup", "precompute", "jobs", "docs/examples"):
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index", "--no-build-isolation"]
    if origin == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        [requirement] = tmp_path.glob("*.whl")
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test"],
        ):
            run("git", *step, cwd=source)
        requirement = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--target", environment, requirement)
    shutil.rmtree(source)

    variables = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_"))}
    variables |= {"HOME": str(home), "PYTHONPATH": os.pathsep.join([str(environment), sysconfig.get_path("purelib")])}
    options = {"cwd": tmp_path, "env": variables, "preexec_fn": obey_permissions}
    python = [sys.executable, "-S"]  # without `site`, the editable install of the checkout is out of sight
    exactcrit = [*python, environment / "bin" / "exactcrit"]
    imported = run(*python, "-c", BOTH_NAMES, **options).stdout.splitlines()
    assert imported == [str(environment / package / "__init__.py") for package in ("exactcrit", "lookup")]
    assert run(*python, "-m", "exactcrit", "--version", **options).stdout.startswith("exactcrit ")
    if origin == "git":
        make_read_only(environment)
        make_read_only(home)

    swept = run(*exactcrit, "sweep", "--n", "9:10", "--workers", "1", "--store", "store", **options)
    assert "2 computed" in swept.stdout
    compiled = run(*python, "-c", COMPILE_ONE_KERNEL, **options)
    assert ("no cache is writable" if origin == "git" else "once for this installation") in compiled.stderr
    hit = run(*exactcrit, "critical", "--n", "10", "--store", "store", "--json", **options)
    assert json.loads(hit.stdout)["source"] == "store"
    if origin == "wheel":
        miss = run(*exactcrit, "critical", "--n", "11", "--json", **options)
        assert json.loads(miss.stdout)["source"] == "computed" and miss.stderr == ""
        assert "Copied" in run(*exactcrit, "examples", "copied", **options).stdout
        shipped = [
            *(ROOT / "docs/examples").glob("*.*"),
            *(ROOT / "docs/examples").glob("send/*"),
            *(ROOT / "jobs").glob("*.*"),
        ]
        assert sorted(file.name for file in (tmp_path / "copied").rglob("*.*") if file.suffix != ".parquet") == sorted(
            file.name for file in shipped
        )
