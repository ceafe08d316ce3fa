"""A change of any output is on purpose: after one, run `make snapshots` and read the diff."""

import json

import pytest
from snapshot_cases import CASES, FOLDER, JSON_HEADING, snapshot

from lookup.commands.analyses import ANALYSES


def with_approximate_floats(text):
    """The last digits of a quadrature or a logarithm differ between machines."""
    return json.loads(text, parse_float=lambda digits: pytest.approx(float(digits), rel=1e-7, abs=1e-12))


@pytest.mark.parametrize("name", CASES)
def test_the_output_is_as_it_was(name):
    kept_text, kept_json = (FOLDER / f"{name}.txt").read_text(encoding="utf-8").split(JSON_HEADING)
    text, as_json = snapshot(CASES[name]).split(JSON_HEADING)
    assert text == kept_text
    assert json.loads(as_json) == with_approximate_floats(kept_json)


def test_every_analysis_has_a_snapshot_and_every_snapshot_a_case():
    assert {command.split()[1] for command in CASES.values() if command.startswith("analyze")} == set(ANALYSES)
    assert {file.stem for file in FOLDER.iterdir()} == set(CASES)
