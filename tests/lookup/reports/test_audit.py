"""A printed report names its input, and the command that gives it again."""

import hashlib
import re
import shlex

import pandas as pd
import pytest
from snapshot_cases import CASES
from support import ROOT, workbook

import lookup
from lookup.commands.analyses import ANALYSES
from lookup.reports import describe

EXAMPLES = ROOT / "docs" / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")


def audit_notes(result):
    return " ".join(note.text for note in describe(result).notes if note.tag == "audit")


def test_the_file_its_sheet_its_digest_and_the_release(tmp_path):
    file = tmp_path / "study one.xlsx"
    file.write_bytes(workbook(definitive=[["dose", "dead", "n"], [0, 1, 20], [5, 9, 20]]))
    notes = audit_notes(lookup.analyze("noec", file, alpha=0.01))
    assert (
        f"study one.xlsx, sheet definitive, with the SHA-256 {hashlib.sha256(file.read_bytes()).hexdigest()}" in notes
    )
    assert "Command: exactcrit analyze noec 'study one.xlsx' --alpha 0.01" in notes
    assert lookup.__version__ in notes and str(tmp_path) not in notes


@pytest.mark.parametrize(
    "case", ["many-to-one-peto", "noec-too-few-clusters", "intervals-ratio", "effects", "study", "study-ntp"]
)
def test_the_printed_command_gives_the_same_report(case, cli, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    report = cli("", *shlex.split(CASES[case]), "--format", "markdown").out
    [command] = re.findall(r"^Command: exactcrit (.*)$", report, re.MULTILINE)
    assert cli("", *shlex.split(re.sub(r"\\(.)", r"\1", command)), "--format", "markdown").out == report


def test_a_call_from_python_has_the_command_too():
    where = {"sex": "F", "organ!": ["kidney", "skin"]}
    study = lookup.study(
        pd.read_csv(EXAMPLES / "findings.csv"), by=["organ", "finding"], where=where, show_intervals=True
    )
    assert shlex.split(study.reading.command)[3:] == shlex.split(
        "DATA --intervals --by organ,finding --where sex=F --where organ!=kidney --where organ!=skin"
    )


def test_a_drawn_p_value_names_a_seed_that_gives_it_again():
    samples = [[(7 * x) % 31 + shift for x in range(40)] for shift in (0, 2, 3)]
    first = lookup.rank_test(*samples, test="shirley", resamples=300, rng=None)
    assert f"the seed {first.seed}." in first.render("markdown")
    assert lookup.rank_test(*samples, test="shirley", resamples=300, rng=first.seed) == first
    assert "seed" not in lookup.rank_test([1, 2, 3, 4], [5, 6, 7, 8]).render("markdown")


@pytest.mark.parametrize("name", ANALYSES)
def test_any_analysis_takes_a_title(name, cli, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    example = ANALYSES[name].example.replace("100000", "1000")
    assert "<h2>Study 7 &amp; 8</h2>" in cli(f"analyze {name} {example} --format html --title", "Study 7 & 8").out
