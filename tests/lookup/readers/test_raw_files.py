"""Tables as researchers keep them: several on a sheet, with notes, derived columns and baselines. All are made up."""

import random
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lookup
from lookup.readers import inputs
from lookup.readers.formats.arrow_columns import arrow_column
from lookup.readers.meaning.outcomes.counts import read_counts
from lookup.readers.options import ReadOptions


def question_of(name, table, **options):
    with warnings.catch_warnings(), pytest.raises(lookup.Question) as raised:
        warnings.simplefilter("ignore")
        lookup.analyze(name, table, **options)
    return raised.value


def likeliest(name, table, **options):
    return question_of(name, table, **options).likeliest(options)


def counts_in(file, **options):
    return read_counts(file, ReadOptions(**options))[0]


def test_notes_beyond_an_empty_column_are_no_stray_cells(data):
    file = data("group,dead,n,,,\ncontrol,1,20,,,\nlow,3,20,,mean,21.5\nhigh,9,20,,,\n")
    assert counts_in(file) == (("control", "low", "high"), (1, 3, 9), (20, 20, 20))


def test_a_cell_next_to_the_table_is_still_a_stray_one(data):
    with pytest.raises(lookup.InputError, match="row 3 has more cells"):
        counts_in(data("dose,dead,n,,\n0,1,20,,\n0,5,3,20,\n1,9,20,,\n"))


SIDE_BY_SIDE = """what,hit,of,,what,hit,of
control,1,20,,control,2,30
a,3,20,,d,11,30
b,9,20,,e,17,30
c,12,20,,,,
"""


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (1, (("control", "a", "b", "c"), (1, 3, 9, 12), (20, 20, 20, 20))),
        (5, (("control", "d", "e"), (2, 11, 17), (30, 30, 30))),
    ],
)
def test_each_of_two_tables_side_by_side_is_read_by_itself(data, first, expected):
    file = data(SIDE_BY_SIDE)
    options = likeliest("many-to-one", file, columns={"group": f"#{first}"})
    assert options == {"columns": {"group": f"#{first}", "successes": f"#{first + 1}", "trials": f"#{first + 2}"}}
    found, reading, _ = read_counts(file, ReadOptions(**options))
    assert found == expected
    assert "for other tables" in reading.notes[0]


def test_columns_of_the_same_rows_count_beyond_an_empty_one(data):
    rows = [f"{dose},{dose + day // 12},20,,{day},ab" for day in (24, 48) for dose in (0, 1, 2, 4)]
    file = data("\n".join(["dose,dead,n,,qq,zz", *rows]))
    assert likeliest("trend", file, pool=True)["where"] == {"qq": "48"}


def test_numbered_trials_are_strata_before_one_is_chosen():
    rows = [
        (trial, group, base + trial % 3, 50) for trial in range(1, 7) for group, base in (("control", 5), ("a", 20))
    ]
    options = likeliest("many-to-one", pd.DataFrame(rows, columns=["trial", "group", "dead", "n"]))
    assert options == {"strata": ["trial"]}


def test_a_known_heading_over_shares_gives_way_to_the_counts():
    table = pd.DataFrame({"group": ["control", "a", "b"], "sown": [209, 179, 133], "up": [5, 19, 40]})
    table["success"] = table.up / table.sown
    table["failure"] = table.sown - table.up
    assert likeliest("many-to-one", table)["columns"] == {"successes": "up", "trials": "sown"}


def test_a_result_with_zeros_is_not_proposed_as_the_dose():
    draw = np.random.default_rng(1)
    table = pd.DataFrame({"qq": [30, 40, 60, 80] * 10, "zz": draw.poisson(1.2, 40), "yy": draw.integers(6, 14, 40)})
    table["ww"] = (100 * table.zz / table.yy).round(1)
    assert likeliest("trend", table)["columns"] == {"score": "qq", "successes": "zz", "trials": "yy"}


def test_labels_in_runs_are_not_proposed_as_counts():
    draw = random.Random(0)
    rows = [
        (group, 3, place, int(draw.random() < 0.2))
        for group in ("control", "a", "b")
        for place in (1, 2, 3)
        for _ in range(10 * place)
    ]
    table = pd.DataFrame(rows, columns=["group", "ww", "qq", "zz"])
    assert likeliest("many-to-one", table)["columns"] == {"response": "zz"}


def test_the_numbers_of_the_groups_are_not_proposed_as_counts():
    draw = random.Random(0)
    rows = [(name, at + 1, draw.randrange(20), 100) for _ in range(3) for at, name in enumerate(["control", *"abc"])]
    table = pd.DataFrame(rows, columns=["group", "qq", "zz", "total"])
    assert likeliest("many-to-one", table)["columns"]["successes"] == "zz"


@pytest.mark.parametrize("times", [("baseline", "postdose"), (0, 14), (1, 2, 3, 4, 5)])
def test_the_last_time_comes_before_a_mean_over_the_course(times):
    draw = random.Random(0)
    rows = [
        (f"bird {bird}", "control" if bird < 6 else "a", time, 20 + 3 * step + draw.random())
        for bird in range(12)
        for step, time in enumerate(times)
    ]
    table = pd.DataFrame(rows, columns=["qq", "group", "zz", "value"])
    assert likeliest("dunnett", table) == {"where": {"zz": str(times[-1])}}


def test_a_baseline_is_not_the_first_outcome_proposed():
    draw = np.random.default_rng(0)
    table = pd.DataFrame({"group": ["control"] * 6 + ["a"] * 6, "mass_base": draw.normal([18] * 6 + [21] * 6)})
    table["mass_end"] = draw.normal(20, 1, 12)
    assert likeliest("dunnett", table) == {"columns": {"value": "mass_end"}}


def test_subjects_within_clusters_raise_no_doubt():
    draw = random.Random(0)
    rows = [
        ("control" if hive < 4 else "a", f"h{hive}", f"bee {hive}{'xyz'[bee]}x", 5 * bee + draw.random())
        for hive in range(8)
        for bee in range(3)
        for _ in range(4)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = inputs.summaries(pd.DataFrame(rows, columns=["group", "qq", "zz", "value"]), clusters="qq")
    assert found.arguments[2] == (4, 4)


def test_a_third_count_beside_dead_and_alive_is_warned_of():
    table = pd.DataFrame({"dose": [0, 1, 2, 4], "alive": [20, 16, 6, 0], "dead": [0, 3, 10, 17], "qq": [0, 1, 4, 3]})
    with pytest.warns(UserWarning, match="qq may count further subjects"):
        counts_in(table)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert counts_in(table.assign(alive=20 - table.dead))[2] == (20, 20, 20, 20)


def test_no_command_is_offered_that_takes_a_dose_for_a_lost_control():
    table = pd.DataFrame({"dose": [0, 1, 2, 4], "dead": [0, 3, 10, 17], "n": 20, "qq": ["x", "y", "y", "y"]})
    question = question_of("noec", table, where={"qq": "y"})
    assert [answer.is_last_resort for answer in question.answers if "control" in answer.options] == [True]


def test_amounts_come_before_their_labels_as_the_dose():
    labels = ["H20", "MeOH", "1", "5"]
    table = pd.DataFrame({"Concentration": labels, "conc": [0, 0, 1, 5], "dead": [0, 1, 4, 9], "n": 20})
    assert likeliest("noec", table)["columns"] == {"score": "conc"}


@pytest.mark.parametrize("variety", [5, 100_000])
def test_rows_are_taken_from_chunks_in_any_order_and_trimmed(variety):
    draw = random.Random(0)
    texts = [f"{draw.choice(['', ' '])}v{draw.randrange(variety)}" for _ in range(9000)]
    array = pa.chunked_array([texts[:10], [], texts[10:5000], texts[5000:]], pa.large_string())
    for rows in (None, np.array([8999, 0, 10, 9, 5000, 0]), np.array([], int)):
        column = arrow_column(array, rows)
        wanted = [texts[row].strip() for row in (range(9000) if rows is None else rows)]
        assert column.pick(column.codes) == wanted
        assert len(set(column.identities.tolist())) == len(set(wanted))


def test_very_unequal_parts_are_not_chosen_from_first():
    draw = random.Random(0)
    rows = [
        (group, name, shift + draw.random())
        for group in ("control", "a", "b")
        for name, count, shift in (("early", 2, 0), ("noon", 12, 2), ("late", 7, 1))
        for _ in range(count)
    ]
    table = pd.DataFrame(rows, columns=["group", "qq", "weight"])
    question = question_of("dunnett", table)
    assert question.others[0].answers[0].options == {"ignore": ["qq"]}
    assert question.likeliest({}) == {"columns": {"value": "weight"}}
