"""Reading jobs and grids. Nothing here starts a cluster."""

import warnings

import pytest
from support import ROOT

import lookup


@pytest.mark.filterwarnings("error::lookup.InputWarning")
@pytest.mark.parametrize("job", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda job: job.name)
def test_shipped_jobs_are_valid(job):
    assert lookup.sweep(job, dry_run=True).missing > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--n 30:5", ["30:5", "reversed"]),
        ("--n 0:5", ["at least 1", "0"]),
        ("--n 5:", ["n must be a number"]),
        ("--n 5,,6", ["empty"]),
        ("--n 1:10:0", ["step"]),
        ("--n 1:2:3:4", ["start:stop"]),
        ("--n 2.5", ["2.5"]),
        ("--n 1:1000000000000", ["100,000"]),
        ("--n 5 --k 1:51", ["at most 50"]),
        ("--n0 1:100000 --n 1:100000", ["10,000,000,000", "1,000,000,000"]),
        ("--n 5 --alpha 0.01,5", ["0.05"]),
        ("--n 5 --alpha nan", ["nan"]),
        ("--n 5 --alternative up", ["'up'", "two-sided, greater"]),
        ("--n 5:5000 --method e+m", ["beyond the limit"]),
        ("--n 5000 --dataset p_values", ["stored tail"]),
        ("--n 5 --cutoff 0.1", ["unknown key 'cutoff'"]),
        ("--n 5 --workers 0", ["workers"]),
        ("--n 5 --workers 2 --scheduler tcp://127.0.0.1:1", ["only one"]),
        ("--k 2", ["n is missing"]),
        ("--arms 4,5", ["with n0"]),
        ("missing.toml", ["missing.toml"]),
        ("job.toml --n 5", ["either"]),
    ],
)
def test_bad_grids_write_nothing(tmp_path, refused, options, words):
    refused([f"sweep {options} --store", tmp_path / "store"], *words)
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n = 5\nalpah = 0.05", ["'alpah'", "did you mean alpha"]),
        ("[[grid]]\nn = 5\nstatistics = 'pooled'", ["did you mean statistic"]),
        ("n = []", ["empty"]),
        ("n = true", ["True"]),
        ("n = {start = 1}", ["whole number"]),
        ("n = 5:30", ["line 1"]),
        ("grid = 3", ["[[grid]]"]),
        ("", ["n is missing"]),
    ],
)
def test_bad_job_files(tmp_path, refused, text, words):
    (tmp_path / "job.toml").write_text(text)
    refused(["sweep", tmp_path / "job.toml"], *words)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_job_file_saved_on_windows(tmp_path, encoding):
    (tmp_path / "job.toml").write_text('n = "5:9" # größe\r\nk = [1, 2]\r\n', encoding=encoding)
    assert lookup.sweep(tmp_path / "job.toml", dry_run=True).missing == 10


def test_a_shared_key_is_warned_of_only_if_no_grid_uses_it():
    job = {"n": 5, "beta": 0.002, "grid": [{"method": "sup"}, {"method": "berger-boos"}]}
    with warnings.catch_warnings(action="error", category=lookup.InputWarning):
        lookup.sweep(job, dry_run=True)
    job["grid"][1]["method"] = "e+m"
    with pytest.warns(lookup.InputWarning, match="beta has no effect") as caught:
        lookup.sweep(job, dry_run=True)
    assert len(caught) == 1
