"""A report shows the data of every control, also of those that are no row of its table."""

import statistics

import pyarrow as pa
import pytest
from pytest import approx

import lookup

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")

GROUPS = ["water control", "solvent control", "1 mg/L", "2 mg/L", "positive control"]
COUNTS = pa.table({"group": GROUPS, "affected": [1, 3, 2, 14, 19], "examined": [21, 20, 20, 20, 19]})
SAMPLES = [[5, 6, 8], [5, 7, 7], [6, 7, 9], [9, 10, 12], [15, 18, 19]]
VALUES = pa.table(
    {"group": [name for name in GROUPS for _ in range(3)], "value": [value for sample in SAMPLES for value in sample]}
)
SUMMARIES = pa.table(
    {
        "group": GROUPS,
        "mean": list(map(statistics.fmean, SAMPLES)),
        "sd": list(map(statistics.stdev, SAMPLES)),
        "n": [3] * 5,
    }
)


@pytest.mark.parametrize("format", ["terminal", "markdown", "html", "latex"])
def test_other_and_positive_controls_are_printed_with_their_counts(format):
    page = " ".join(lookup.analyze("noec", COUNTS, control="solvent control").render(format).split())
    assert "water control (1/21)" in page
    assert "positive control (19/19)" in page


def test_pooled_controls_are_printed_apart_too():
    page = " ".join(str(lookup.analyze("noec", COUNTS, pool_controls=True)).split())
    assert "water control (1/21) and solvent control (3/20)" in page


@pytest.mark.parametrize("table", [VALUES, SUMMARIES])
@pytest.mark.parametrize("options", [{"control": "solvent control"}, {"pool_controls": True}])
def test_measurements_give_their_mean_sd_and_size(table, options):
    data = lookup.analyze("williams", table, **options).reading.control_data
    for name, sample in ((GROUPS[0], SAMPLES[0]), (GROUPS[-1], SAMPLES[-1])):
        assert data[name] == approx({"mean": statistics.fmean(sample), "sd": statistics.stdev(sample), "trials": 3})


def test_each_parameter_of_a_study_has_its_noec_with_the_unit():
    rows = [
        {"organ": organ, "Dose (mg/kg)": dose, "value": value + shift}
        for organ in ("liver", "kidney")
        for dose, shift in ((0, 0), (3, 0.1), (30, 9))
        for value in (4, 5, 7)
    ]
    for finding in lookup.study(pa.Table.from_pylist(rows), by="organ", test="williams").findings:
        assert (finding.verdict.noec_dose, finding.verdict.unit) == (3, "mg/kg")


def test_a_noec_from_a_file_has_its_concentration_and_unit():
    table = pa.table({"Conc (µg/L)": [0, 0.5, 5, 50], "affected": [0, 1, 9, 18], "examined": [20] * 4})
    assert "NOEC: 0.5 µg/L. LOEC: 5 µg/L." in str(lookup.analyze("noec", table))
