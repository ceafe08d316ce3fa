"""The command that a question offers: which rows it keeps, and which warnings it leaves. All the files are made up."""

import random
import warnings
from itertools import product

import pandas as pd
import pytest
from support import workbook

import lookup

pytestmark = pytest.mark.filterwarnings("ignore::lookup.InputWarning")


def question_of(name, table, **options):
    with pytest.raises(lookup.Question) as raised:
        lookup.analyze(name, table, **options)
    return raised.value


def likeliest(name, table, **options):
    return question_of(name, table, **options).likeliest(options)


def warnings_of(name, table, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lookup.analyze(name, table, **options)
    return [str(each.message) for each in caught]


def weights(groups, size=6):
    draw = random.Random(0)
    return pd.DataFrame([(group, draw.gauss(9, 1)) for group in groups for _ in range(size)], columns=["group", "zz"])


def test_a_guessed_control_is_listed_but_keeps_its_warning():
    table = weights(["B", "A", "C"])
    question = question_of("dunnett", table)
    assert [answer.options["control"] for answer in question.others[0].answers] == ["B", "A", "C"]
    assert question.command == "exactcrit analyze dunnett DATA --column value=zz"
    assert "took 'B' for the control" in warnings_of("dunnett", table, **question.likeliest({}))[0]


@pytest.mark.parametrize(
    ("groups", "control"),
    [(["B", "C"], "C"), (["caged", "uncaged"], "uncaged"), (["p", "np"], "np"), (["x", "standard", "none"], "none")],
)
def test_a_name_like_a_controls_is_offered_first(groups, control):
    assert likeliest("dunnett", weights(groups))["control"] == control


def test_a_chosen_word_among_doses_is_the_dose_zero():
    result = lookup.analyze("trend", {"dose": ["0.1", "K", "10"], "dead": [3, 1, 9], "n": [20] * 3}, control="K")
    assert (result.groups, result.scores) == (("K", "0.1", "10"), (0, 0.1, 10))


def test_names_that_differ_in_case_are_one_group_if_the_user_says_so():
    table = {"group": ["Control", "control", "Drug", "drug."], "response": [0, 1, 1, 1]}
    assert likeliest("many-to-one", table) == {"ignore_case": True}
    result = lookup.analyze("many-to-one", table, ignore_case=True)
    assert (result.groups, result.successes, result.trials) == (("Control", "Drug"), (1, 2), (2, 2))


def trial(size=300):
    draw = random.Random(2)
    rows = []
    for number in range(size):
        ill = draw.random() < 0.3
        signs = [draw.choices(["with", "without"], [0.9, 0.1] if ill else [0.3, 0.7])[0] for _ in range(3)]
        rows.append((f"P{number}", draw.choice(["placebo", "drug"]), *signs, int(ill)))
    return pd.DataFrame(rows, columns=["id", "arm", "qa", "qb", "qc", "infected"])


def test_no_rows_are_chosen_by_what_may_be_an_outcome():
    assert likeliest("many-to-one", trial()) == {"columns": {"response": "infected"}}


def test_covariates_share_one_warning():
    found = [text for text in warnings_of("many-to-one", trial(), columns={"response": "infected"}) if "differ" in text]
    assert len(found) == 1
    assert all(name in found[0] for name in ("qa", "qb", "qc"))


def test_a_label_of_the_design_under_a_responses_heading_is_passed_over():
    table = pd.DataFrame(product(["control", "a", "b"], [1, 2], range(10)), columns=["group", "Event", "bee"])
    table["Infected"] = [int(row % 7 == 0) for row in table.index]
    assert likeliest("many-to-one", table.drop(columns="bee")) == {"columns": {"response": "Infected"}}


@pytest.mark.parametrize("labels", [["I", "II", "III"], ["03/02/11", "04/08/10", "23/02/11"]])
def test_repeats_of_an_experiment_are_all_kept(labels):
    rows = [
        (dose, label, dose + (dose + run) % 3, 20 + run) for dose in (0, 2, 4, 8) for run, label in enumerate(labels)
    ]
    options = likeliest("noec", pd.DataFrame(rows, columns=["dose", "qq", "dead", "n"]))
    assert options == {"clusters": ["dose", "qq"]}


def test_the_jars_of_a_factorial_design_are_all_kept():
    design = product(["rural", "urban"], ["cold", "warm"], ["control", "spray"], range(3))
    rows = [(*cells[:3], 1 + 2 * (cells[2] == "spray") + cells[3] % 2, 5) for cells in design]
    assert likeliest("many-to-one", pd.DataFrame(rows, columns=["qa", "qb", "group", "dead", "n"])) == {
        "cluster_rows": True
    }


def test_a_level_that_has_a_control_is_chosen_first():
    rows = [(0, 12, 1, 20)] + [(dose, hours, dose + hours // 12, 20) for hours in (6, 12, 24) for dose in (1, 2, 4)]
    table = pd.DataFrame(rows, columns=["dose", "hours", "dead", "n"])
    assert likeliest("trend", table)["where"] == {"hours": "12"}


def test_a_label_that_joins_group_and_day_leads_to_the_day():
    draw = random.Random(3)
    design = product(["control", "diet"], [0, 7, 14], range(4))
    rows = [(group, day, f"{group}_{day}", day + draw.random()) for group, day, _ in design]
    assert likeliest("dunnett", pd.DataFrame(rows, columns=["group", "qa", "qb", "value"])) == {"where": {"qa": "14"}}


def test_two_birds_of_one_weight_stay_two():
    draw = random.Random(4)
    birds = [("control", bird, 500 + 7 * bird) for bird in range(1, 8)]
    birds += [("drug", bird, 401 + 3 * min(bird, 6)) for bird in range(1, 8)]
    rows = [(*bird, draw.random()) for bird in birds for _ in range(4)]
    options = likeliest("dunnett", pd.DataFrame(rows, columns=["group", "qa", "qb", "value"]))
    assert options == {"clusters": ["group", "qa"]}


def test_years_of_exposure_are_no_subjects():
    draw = random.Random(5)
    rows = [("control", 0)] * 30 + [("exposed", 1 + number // 2) for number in range(28)] + [("exposed", 40)] * 2
    table = pd.DataFrame([(*row, draw.random()) for row in rows], columns=["group", "qq", "value"])
    assert lookup.analyze("dunnett", table).trials == (30, 30)


def test_another_outcome_is_no_second_control():
    table = {"dose": [0] * 3 + [1] * 3 + [3] * 3, "dead": [1, 7, 2, 3, 2, 2, 0, 0, 0], "n": [25] * 9}
    table["qq"] = [0, 5, 0] + [0] * 6
    assert lookup.analyze("trend", table, cluster_rows=True).trials == (75, 75, 75)


def test_a_column_called_control_among_other_variables_is_no_group():
    draw = random.Random(6)
    rows = [(rate, draw.randint(20, 90), draw.random() / 3, 21) for rate in (0, 50, 100, 200) for _ in range(4)]
    options = likeliest("williams", pd.DataFrame(rows, columns=["Rate", "Control", "Biomass", "DAT"]))
    assert options["columns"] == {"score": "Rate", "value": "Biomass"}


def test_the_last_of_several_assessments_is_proposed():
    draw = random.Random(7)
    rows = [(group, *(int(draw.random() < 0.4) for _ in range(3))) for group in ("control", "a") for _ in range(20)]
    table = pd.DataFrame(rows, columns=["group", "day1", "day2", "day3"])
    assert likeliest("many-to-one", table) == {"columns": {"response": "day3"}}


def test_counts_that_miss_their_total_are_warned_of_under_any_heading():
    table = {"dose": range(7), "dead": [1, 2, 3, 4, 5, 6, 7], "qq": [19, 18, 17, 3, 15, 14, 13], "n": [20] * 7}
    assert "4 dead and 3 qq do not add up to the 20 of n" in warnings_of("trend", table)[0]


def test_the_error_behind_the_likeliest_answer_is_shown():
    dead = [3, 5, 9, 12, 20, 31]
    sizes = [30, 31, 29, 30, 32, 30]
    table = {
        "dose": range(6),
        "qa": sizes,
        "qb": dead,
        "qc": [round(x / n, 3) for x, n in zip(dead, sizes, strict=True)],
    }
    question = question_of("trend", table)
    assert "has 31 successes, above its 30 trials" in question.problem
    assert question.command is None


@pytest.mark.parametrize(
    ("headings", "unit"), [(["conc", "unit", "dead", "n"], "mg/L"), (["conc", "dead", "n", "u"], "")]
)
def test_a_unit_beside_the_doses_reaches_the_noec(headings, unit):
    cells = {"conc": [0, 1, 10], "dead": [0, 1, 15], "n": [20] * 3, "unit": ["mg/L"] * 3, "u": ["mg/L"] * 3}
    assert lookup.analyze("noec", {heading: cells[heading] for heading in headings}).reading.dose_unit == unit


def test_a_blank_count_beside_its_opposite_is_none():
    table = {"group": ["control"] * 4 + ["a"] * 4, "Developed": [30, 28, 31, 29, 20, 33, 25, 22]}
    table["Undeveloped"] = [None, 2, None, None, 9, None, 4, 6]
    options = likeliest("many-to-one", table)
    assert options["columns"] == {"successes": "Developed", "failures": "Undeveloped"}
    result = lookup.analyze("many-to-one", table, **options)
    assert (result.successes, result.trials) == ((118, 100), (120, 119))
    assert "Read 4 blank cells as 0." in result.render("terminal")


def test_a_blank_total_is_never_none():
    with pytest.raises(lookup.Question, match="trials is missing"):
        lookup.analyze("trend", {"dose": [0, 1, 2], "dead": [None, 1, 2], "n": [9, None, 9]}, blank_as_no=True)


def test_no_command_counts_among_a_day_or_an_id():
    design = product(["control", "a"], [12, 20, 30], [141, 152])
    rows = [(group, day, plant, (day + plant) % 7 + 2) for group, day, plant in design]
    assert question_of("many-to-one", pd.DataFrame(rows, columns=["group", "qa", "qb", "germ"])).command is None


def test_a_treatment_called_all_is_likelier_a_group_than_a_total():
    options = likeliest("dunnett", weights(["control", "a", "b", "ALL"]), columns={"value": "zz"})
    assert options["where"] == {"group": ["control", "a", "b", "ALL"]}


def test_a_patient_called_sd_is_no_summary():
    table = {"patient": ["SA", "SB", "SC", "SD"], "arm": ["placebo", "drug"] * 2, "response": [0, 1, 0, 1]}
    assert lookup.analyze("many-to-one", table).trials == (2, 2)


def test_no_rows_are_chosen_by_a_lifetime():
    rows = [(group, day, 1) for group in ("control", "a") for day in (2, 2, 2, 3, 3, 3, 6, 6)]
    rows += [(group, 37, int(fish < 2)) for group in ("control", "a") for fish in range(30)]
    table = pd.DataFrame(rows, columns=["group", "day", "zz"])
    assert likeliest("many-to-one", table) == {"columns": {"response": "zz"}}


def test_a_time_of_death_that_was_sorted_is_no_time_to_choose():
    rows = [(group, day, 1) for group in ("control", "a") for day in [2] * 4 + [3] * 4 + [6] * 4]
    rows += [(group, 37, 0 + (fish < 1)) for group in ("control", "a") for fish in range(30)]
    table = pd.DataFrame(sorted(rows), columns=["group", "day", "zz"])
    answers = question_of("many-to-one", table).others[0].answers
    assert [answer.options for answer in answers] == [{"ignore": ["day"]}, {"time": "day"}]


def test_a_third_code_can_be_left_out():
    table = {"group": ["control"] * 3 + ["a"] * 3, "response": [0, 0, 1, 1, 2, 1]}
    result = lookup.analyze("many-to-one", table, **likeliest("many-to-one", table))
    assert (result.successes, result.trials, result.reading.where) == ((1, 2), (3, 2), ("response!=2",))


def test_the_sheet_that_suits_the_analysis_comes_first(data):
    chemistry = [["conc", "qq"], *([dose, dose + row / 7] for dose in (0, 1, 5) for row in range(4))]
    chemistry = [[*row, "zz" if not at else ["pore", "top"][at % 2]] for at, row in enumerate(chemistry)]
    survival = [["conc", "dead", "n"], [0, 1, 20], [1, 3, 20], [5, 12, 20]]
    file = data(workbook(chemistry=chemistry, survival=survival))
    assert likeliest("trend", file) == {"sheet": "survival"}


def test_no_command_chooses_rows_by_very_many_columns():
    rows = []
    for *levels, dose in product(*["xy"] * 6, [0, 1]):
        rows.append((*(f"{level}{level}" for level in levels), dose, 3 + 40 * levels.count("x") + dose, 400))
    table = pd.DataFrame(
        rows, columns=["organ", "tissue", "finding", "lesion", "term", "endpoint", "dose", "dead", "n"]
    )
    question = question_of("trend", table)
    assert len(question.others) == 5 and question.command is None
