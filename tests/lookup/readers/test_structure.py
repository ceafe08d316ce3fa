"""A table is judged by how its other columns divide the rows, whatever they are called. The files are made up."""

import random
import shlex
import warnings
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import workbook

import lookup

STUDIES = Path(__file__).parent / "studies"
LESS = {"alternative": "less"}


def outcome(name, table, **options):
    """Return "stopped", "warned" or "accepted", and the question or the result."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = lookup.analyze(name, table, **options)
        except lookup.Question as question:
            return "stopped", question
    # The analysis's own cautions, which do not name the table, are not the reader's.
    return "warned" if any("the table: " in str(each.message) for each in caught) else "accepted", result


def likeliest(name, table, **options):
    kind, question = outcome(name, table, **options)
    assert kind == "stopped"
    return lookup.analyze(name, table, **question.likeliest(options))


FILES = [
    ("noec", "reference_at_zero", {"clusters": "Box"}, "stopped"),
    ("dunnett", "daily_weights", {"columns": {"value": "weight"}}, "stopped"),
    ("williams", "compounds", {"columns": {"value": "offspring", "score": "testConcentration"}}, "stopped"),
    ("williams", "buffer_control", {"columns": {"value": "Length"}}, "stopped"),
    ("williams", "fish_in_tanks", {"columns": {"value": "length"}, **LESS}, "warned"),
    ("ranks", "paired", {"test": "wilcoxon"}, "stopped"),
    ("noec", "two_products", {}, "stopped"),
    ("dunnett", "repeated_measures", {}, "stopped"),
    ("noec", "pool_times", {"pool": True}, "stopped"),
]
ROLES = {"Box", "Dose", "Dead", "Total", "treatment", "weight", "offspring", "testConcentration", "Concentration"}
ROLES |= {"Length", "conc", "length", "group", "value", "dose", "dead", "total", "affected", "n"}


@pytest.mark.parametrize(("name", "file", "options", "expected"), FILES)
def test_merged_rows_are_noticed_under_any_headings(name, file, options, expected):
    table = pd.read_csv(STUDIES / f"{file}.csv")
    nonsense = {heading: f"qx{place}z" for place, heading in enumerate(table) if heading not in ROLES}
    assert nonsense
    assert outcome(name, table, **options)[0] == expected
    assert outcome(name, table.rename(columns=nonsense), **options)[0] == expected


def animals(draw):
    """A clean table of measurements."""
    size = draw.choice([8, 12, 20])
    rows = [(dose, number, draw.gauss(50 - dose / 10, 3)) for dose in (0, 5, 20, 40, 80) for number in range(size)]
    return pd.DataFrame(rows, columns=["dose", "number", "value"])


# Each gives a heading that a list of words would know, its cells, what they add to the values, and the outcome.
COLUMNS = {
    "a constant": lambda t, draw: ("Study", "S1", 0, "accepted"),
    "an id": lambda t, draw: ("Sample code", [f"A{row}" for row in t.index], 0, "accepted"),
    "another measurement": lambda t, draw: ("Baseline", [round(draw.gauss(9, 1), 2) for _ in t.index], 0, "accepted"),
    "an age": lambda t, draw: ("Age", [draw.randint(3, 19) for _ in t.index], 0, "accepted"),
    "a few numbers": lambda t, draw: ("pH", [draw.randint(6, 8) for _ in t.index], 0, "accepted"),
    "a restatement": lambda t, draw: ("Percent", (t.value * 2).round(3), 0, "accepted"),
    "notes": lambda t, draw: ("Notes", [draw.choice(["", "", "", "late", "ok"]) for _ in t.index], 0, "accepted"),
    "sexes alike": lambda t, draw: ("Sex", ["FM"[each % 2] for each in t.number], 0, "accepted"),
    "sexes apart": lambda t, draw: ("Sex", ["FM"[each % 2] for each in t.number], t.number % 2 * 15, "warned"),
    "blocks": lambda t, draw: ("Block", ["ABCD"[each % 4] for each in t.number], (t.number % 4 == 1) * 15, "warned"),
    "tanks": lambda t, draw: ("Tank", [f"T{d}-{n % 4}" for d, n in zip(t.dose, t.number, strict=True)], 0, "stopped"),
    "a subject again": lambda t, draw: ("Mouse", t.dose * 100 + t.number // 2, 0, "stopped"),
    "days": lambda t, draw: ("Day", t.number % 4 * 7, t.number % 4 * 6, "stopped"),
    "two controls": lambda t, draw: ("Solvent", ((t.dose > 0) | (t.number % 2 == 1)).astype(int), 0, "stopped"),
    "two compounds": lambda t, draw: (
        "Compound",
        t.dose.map({0: "-", 5: "P", 20: "Q", 40: "P", 80: "Q"}),
        0,
        "stopped",
    ),
    "two runs": lambda t, draw: (
        "Run",
        runs := ((t.dose > 20) | (t.dose.isin([0, 20]) & (t.number % 2 == 1))).map({False: "early", True: "late"}),
        (runs == "late") * 20,
        "stopped",
    ),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_no_guard_depends_on_a_heading(kind):
    for seed in range(8):
        draw = random.Random(f"{kind}{seed}")
        table = animals(draw)
        heading, cells, shift, expected = COLUMNS[kind](table, draw)
        table = table.assign(value=table.value + shift, **{heading: cells}).drop(columns="number")
        if seed % 2:
            table = table.sample(frac=1, random_state=seed).sort_values("dose", kind="stable")
        for name in (heading, "zqx"):
            renamed = table.rename(columns={heading: name})
            found, said = outcome("williams", renamed, **LESS)
            assert found == expected, (seed, name, str(said))
            if found == "stopped":
                assert name in said.columns


def test_a_reference_item_is_kept_out_of_the_control():
    result = likeliest("noec", STUDIES / "reference_at_zero.csv", clusters="Box")
    assert (result.successes, result.noec, result.reading.where) == ((3, 4, 20, 34), "2", ("Acetone=1",))


def test_a_mouse_counts_once():
    file = STUDIES / "daily_weights.csv"
    _, question = outcome("dunnett", file, columns={"value": "weight"})
    assert {"where": {"dpi": "6"}} in [answer.options for answer in question.answers]
    last_day = lookup.analyze("dunnett", file, columns={"value": "weight"}, where={"dpi": 6})
    assert last_day.adjusted_pvalues[0] == approx(0.36, abs=0.005)
    means = pd.read_csv(file).groupby(["treatment", "LAB_ID"], sort=False).weight.mean()
    expected = stats.ttest_ind(*(own for _, own in means.groupby("treatment"))).pvalue
    result = likeliest("dunnett", file, columns={"value": "weight"})
    assert result.adjusted_pvalues[0] == approx(expected, rel=1e-5)
    assert "mean of each LAB_ID (8 clusters)" in result.reading.notes[0]


def test_one_compound_and_one_control():
    result = likeliest("williams", STUDIES / "compounds.csv", columns={"score": "testConcentration"}, **LESS)
    assert result.groups == ("0", "0.1", "1", "10")
    assert likeliest("williams", STUDIES / "buffer_control.csv", **LESS).loec == "9"


@pytest.mark.parametrize("name", ["dunnett", "dose", "williams", "ranks", "study"])
def test_tanks_are_analysed_by_their_means(name):
    table = pd.read_csv(STUDIES / "fish_in_tanks.csv").rename(columns={"length": "value"})
    means = table.groupby(["conc", "Replicate"]).value.mean().reset_index()[["conc", "value"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # three tanks are few for ranks
        found = lookup.analyze(name, table, clusters=["conc", "Replicate"], **LESS)
        expected = lookup.analyze(name, means, **LESS)
    if name == "study":
        found = found.findings[0]
        expected = expected.findings[0]
    assert found.trials == (3, 3, 3)
    assert found.adjusted_pvalues[-1] == approx(expected.adjusted_pvalues[-1])


def test_summaries_of_tanks():
    table = {"dose": [0, 0, 5, 5], "tank": list("abcd"), "mean": [4, 6, 9, 13], "sd": [1] * 4, "n": [9, 8, 9, 7]}
    assert lookup.analyze("dunnett", table, clusters="tank").means == (5, 11)


def test_each_row_as_a_cluster():
    table = pd.read_csv(STUDIES / "unlabelled_tanks.csv")
    result = likeliest("noec", table)
    labelled = lookup.analyze("noec", table.assign(tank=table.index), clusters="tank")
    assert (result.noec, result.adjusted_pvalues) == ("4", labelled.adjusted_pvalues)
    by_rows = lookup.study(table, cluster_rows=True).findings[0]
    assert by_rows.trend_pvalue == lookup.study(table.assign(t=table.index), clusters="t").findings[0].trend_pvalue
    with pytest.raises(lookup.InputError, match="a row is a subject"):
        lookup.analyze("many-to-one", {"arm": ["ctl", "ctl", "B", "B"], "y": [0, 1, 1, 1]}, cluster_rows=True)


@pytest.mark.parametrize(
    ("file", "words"),
    [("vessel_labels", "--clusters treatment"), ("two_products", "--where product=P --clusters dose,replicate")],
)
def test_one_command_for_tanks(file, words, cli):
    command = cli("analyze noec", STUDIES / f"{file}.csv").err.splitlines()[-1]
    assert command.endswith(words)
    assert cli(*shlex.split(command)[1:]).status == 0


def test_worms_that_recur_have_no_time_of_death():
    rows = [
        (dose, f"w{dose}{worm}", week, int(worm * dose > 9 - week))
        for dose in (0, 5)
        for worm in range(5)
        for week in (1, 2, 3, 4)
    ]
    table = pd.DataFrame(rows, columns=["dose", "Worm", "Week", "response"])
    _, question = outcome("many-to-one", table)
    assert "--time" not in str(question)
    assert likeliest("many-to-one", table).trials == (5, 5)


def test_words_among_dates():
    table = {
        "arm": ["ctl"] * 4 + ["B"] * 8,
        "y": [0, 1] * 6,
        "end": [f"2023/05/{day}" for day in range(10, 20)] + ["remove"] * 2,
    }
    with pytest.warns(lookup.InputWarning, match="--where end!=remove"):
        lookup.analyze("many-to-one", table)


def test_pooled_controls_that_differ():
    table = {"arm": ["water control", "solvent control", "B"], "x": [0, 8, 9], "n": [20] * 3}
    with pytest.warns(lookup.InputWarning) as caught:
        lookup.analyze("many-to-one", table, pool_controls=True, control="water control")
    said = " ".join(str(each.message) for each in caught)
    assert "differ (p = 0.002" in said and "--control has no effect" in said


@pytest.mark.parametrize("names", [("Water", "Solvent"), ("0", "SC"), ("0 (water)", "0 (acetone)"), ("0", "0")])
def test_two_controls_among_the_doses(names):
    table = {"conc": [*names, "1", "4"], "dead": [0, 1, 3, 12], "n": [20] * 4}
    _, question = outcome("noec", table)
    assert "control" in str(question)
    assert {"pool_controls": True} in [answer.options for answer in question.answers]
    assert lookup.analyze("noec", table, pool_controls=True).trials == (40, 20, 20)


SHEETS = workbook(
    Cover=[["Study 7"], ["Author", "someone"]],
    Finder=[["conc", "dead", "n"], [0, 0, 10], [10, 1, 10], [100, 10, 10]],
    Definitive=[["Level", "Killed", "Start"], [0, 0, 20], [1, 1, 20], [3.2, 8, 20], [10, 17, 20]],
)


def test_a_sheet_with_unknown_headings_counts_too(data):
    _, question = outcome("noec", data(SHEETS))
    assert [answer.options["sheet"] for answer in question.answers] == ["Definitive", "Finder"]
    result = likeliest("noec", data(SHEETS))
    assert (result.noec, result.reading.sheet) == ("1", "Definitive")


def test_a_cover_sheet_is_passed_over(data, refused):
    cover = [["Study 7"], ["Author", "someone"]]
    file = data(workbook(Cover=cover, Data=[["Level", "Killed", "Start"], [0, 0, 20], [1, 9, 20], [3, 19, 20]]))
    assert likeliest("noec", file).successes == (0, 9, 19)
    refused(["analyze noec", data(workbook(Cover=cover, Notes=[["to do"]]))], "sheets Notes")


MEANS = {"means": [21.9, 20.1], "sds": [0.4, 0.5], "trials": [4, 5]}


@pytest.mark.parametrize(
    ("command", "source", "expected"),
    [
        (
            "many-to-one --success Responder --column response=rsp",
            "header.csv",
            {"successes": [2, 6], "trials": [8, 8]},
        ),
        ("many-to-one --column group=Vaccine --column successes=Infected", "yes_no.csv", {"control": "No"}),
        ("trend", "write_table.txt", {"successes": [1, 4, 11], "trials": [20] * 3}),
        ("ranks --test steel", "row_a_group.csv", {"groups": ["mock", "isoA", "isoB"], "trials": [5] * 3}),
        (
            "dunnett --column score=ZincB --column value=#4",
            "repeated_headings.csv",
            {"means": approx([0.705, 0.68, 0.495])},
        ),
        ("williams --alternative less", "replicates.csv", {"noec": "10"}),
        ("williams --alternative less --ignore Replicates", "replicates.csv", {"noec": "10"}),
        ("ranks --test wilcoxon", "infinite.csv", {"adjusted_pvalues": approx([2 / 70])}),
        ("noec", "conc,0,1,4\ndead,0,2,9\ntotal,20,19,18\n", {"successes": [0, 2, 9], "trials": [20, 19, 18]}),
        ("dunnett", "conc,n,Length\n0,4,21.9 ± 0.4\n3,5,20.1 ± 0.5*\n", MEANS),
        ("dunnett", "conc,0,3\nn,4,5\nLength,21.9 ± 0.4,20.1 ± 0.5\n", MEANS),
        ("dunnett", ",Control (n=4),3 mg/L (n=5)\nLength,21.9±0.4,20.1±0.5\n", MEANS),
        ("dunnett --wide rows", "diet,a,b,c\nchow,1,2,6\nfat,4,5,\n", {"means": [3, 4.5]}),
        ("dunnett --wide columns", "chow,fat\n1,4\n2,5\n6,\n", {"means": [3, 4.5]}),
        ("dunnett --column group=#1 --column value=#2", "a,1\na,2\nb,4\nb,6\n", {"means": [1.5, 5]}),
        ("noec", "treatment,dose,dead,n\nZed,0,0,9\nZed,2,5,9\n", {"groups": ["0", "2"]}),
    ],
)
def test_other_layouts(command, source, expected, cli, data):
    found = cli(f"analyze {command} --json", data(source) if "\n" in source else STUDIES / source).json()
    assert {name: found[name] for name in expected} == expected


def test_standard_errors_are_not_taken_for_deviations(data, refused, cli):
    refused(["analyze dunnett", data("conc,n,Mean ± SE\n0,4,21.9 ± 0.4\n3,5,20.1 ± 0.5\n")], "standard errors")
    assert "standard deviation" in cli("analyze dunnett", data("conc,n,L\n0,4,21.9 ± 0.4\n3,5,20.1 ± 0.5\n")).err


def test_a_rank_statistic_keeps_its_own_heading():
    result = lookup.analyze("ranks", STUDIES / "frequency.csv", columns={"count": "animals"})
    assert result.reading.heading("count") == "count"
    assert not any("animals" in line for line in str(result).partition("Read")[0].splitlines())


COUNTS = {"dose": [0, 5], "x": [1, 4], "n": [9, 9]}
SUBJECTS = {"dose": [0, 0, 5, 5], "y": [0, 1, 1, 1]}


@pytest.mark.parametrize(
    ("table", "option", "value"),
    [
        (COUNTS, "pool", True),
        (SUBJECTS, "pool", True),
        (COUNTS, "pool_controls", True),
        (COUNTS, "drop_missing", True),
        (SUBJECTS, "blank_as_no", True),
        (COUNTS, "fill", "down"),
        (COUNTS, "encoding", "cp1250"),
        (COUNTS, "decimal", "comma"),
    ],
)
def test_an_option_without_effect_is_warned_of(table, option, value):
    with pytest.warns(lookup.InputWarning, match=f"--{option.replace('_', '-')} has no effect"):
        lookup.analyze("many-to-one", table, **{option: value})


def test_a_long_table_is_judged_by_runs_of_its_rows():
    draw = random.Random(1)
    rows = range(21_000)
    table = {"dose": [row // 10_500 for row in rows], "value": [draw.random() for _ in rows]}
    assert outcome("dunnett", table | {"zqx": [f"m{row // 3}" for row in rows]})[0] == "stopped"
    assert outcome("dunnett", table | {"zqx": [f"m{row}" for row in rows]})[0] == "accepted"


def test_numbered_experiments_with_their_own_doses_are_no_tanks():
    table = {
        "zqx": [1, 1, 1, 2, 2, 2],
        "conc": [0, 10, 30, 0, 20, 60],
        "dead": [1, 4, 9, 0, 2, 5],
        "n": [20, 19, 20] * 2,
    }
    assert likeliest("trend", table).successes == (1, 4, 9)


def test_a_prognostic_factor_of_different_patients_does_not_stop_the_analysis():
    rows = [
        (f"P{row}", "ctl" if row < 60 else "B", f"stage {row % 3 * 2}", int(row % 3 * 4 > row % 7))
        for row in range(120)
    ]
    assert outcome("many-to-one", pd.DataFrame(rows, columns=["qa", "arm", "qb", "response"]))[0] == "warned"


def test_several_words_beside_none():
    table = {
        "arm": ["ctl"] * 4 + ["B"] * 4,
        "outcome": ["Some", "None", "None", "None", "Marked", "Some", "None", "Marked"],
    }
    assert likeliest("many-to-one", table).successes == (1, 3)


def test_a_sheet_may_have_a_column_without_a_heading(data):
    rows = [["dose", "dead", "n", None], [0, 1, 9, 0.11], [5, 4, 9, 0.44]]
    assert lookup.analyze("many-to-one", data(workbook(Data=rows))).successes == (1, 4)


def test_row_numbers_do_not_make_products_into_tanks():
    table = pd.read_csv(STUDIES / "two_products.csv").rename(columns={"product": "zqx"}).drop(columns="replicate")
    result = likeliest("noec", table.assign(rownames=table.index + 1))
    assert (result.reading.where, result.trials) == (("zqx=P",), (36, 36, 36))


def test_compounds_are_not_added_up_at_a_dose_that_they_share():
    table = {
        "zqx": ["water", "Prox", "Prox", "Quax", "Quax"],
        "conc": [0, 1, 4, 4, 9],
        "dead": [0, 2, 19, 1, 3],
        "n": [20] * 5,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that nothing is left to add up
        assert likeliest("noec", table, pool=True).successes == (0, 2, 19)


def test_the_doses_within_a_treatment_are_not_taken_together():
    rows = [(kind, dose, 50 - dose + row % 3) for kind in ("Prox", "Quax") for dose in (0, 10, 30) for row in range(4)]
    result = likeliest("dunnett", pd.DataFrame(rows, columns=["treatment", "dose", "value"]))
    assert result.groups == ("0", "10", "30")
