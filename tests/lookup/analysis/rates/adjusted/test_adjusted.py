"""Clusters, strata and times of death, from a table to the result, against sums over animals and splits."""

import json
import math
import re
import warnings
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import lookup
from lookup import InputError, InputWarning, Question, analyze

TANKS = {
    "dose": [0, 0, 0, 1, 1, 3, 3],
    "tank": list("abcdefg"),
    "dead": [0, 2, 1, 1, 4, 7, 3],
    "n": [10, 9, 10, 8, 10, 10, 7],
}
# Within each centre the arm does better; over both it does worse.
CENTRES = {
    "centre": ["A", "A", "B", "B", "C", "C"],
    "group": ["control", "drug"] * 3,
    "successes": [1, 9, 21, 8, 0, 0],
    "trials": [10, 30, 30, 8, 3, 3],
}


def bioassay(seed=0, size=15):
    draw, dose = np.random.default_rng(seed), np.repeat([0, 10, 30], size)
    week = np.minimum(draw.integers(30, 160, len(dose)) - dose, 104).clip(1)
    tumour = (draw.random(len(dose)) < (0.25 + dose / 50) * week / 104).astype(int)
    return {"dose": dose, "week": week, "response": tumour, "killed": tumour * (week < 104) * (week % 3 > 0)}


def rows(table):
    return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]


def columns(records):
    return {name: [record[name] for record in records] for name in records[0]}


def subjects(table, successes, trials):
    others = [name for name in table if name not in (successes, trials)]
    return columns(
        [
            {name: row[name] for name in others} | {"response": int(at < row[successes])}
            for row in rows(table)
            for at in range(row[trials])
        ]
    )


def permuted(records):
    """The upper tail over all orders of the tanks."""
    rate = Fraction(sum(row["dead"] for row in records), sum(row["n"] for row in records))
    values, doses = [row["dead"] - row["n"] * rate for row in records], [row["dose"] for row in records]
    sums = [sum(d * value for d, value in zip(order, values, strict=True)) for order in set(permutations(doses))]
    return sum(each >= sum(d * value for d, value in zip(doses, values, strict=True)) for each in sums) / len(sums)


@pytest.mark.parametrize("table", [TANKS, subjects(TANKS, "dead", "n")], ids=["tanks", "fish"])
def test_whole_clusters_are_permuted(table):
    def truth(*doses):
        return permuted([row for row in rows(TANKS) if row["dose"] in doses])

    pairs = analyze("many-to-one", table, clusters="tank", alternative="greater")
    assert pairs.raw_pvalues == (truth(0, 1), truth(0, 3))
    assert pairs.adjusted_pvalues == (max(truth(0, 1), 2 * truth(0, 3)), 2 * truth(0, 3))
    assert (pairs.method, pairs.procedure, pairs.level_guaranteed) == ("permutation", "holm", True)
    assert "no adjusted p-value can be under 0.2" in pairs.caution
    steps = analyze("noec", table, clusters="tank", method="exact")
    assert steps.raw_pvalues == (truth(0, 1), truth(0, 1, 3))
    assert (steps.noec, steps.loec, steps.to_arrow()["clusters"].to_pylist()) == ("1", "3", [3, 2, 2])


def test_rao_and_scott_by_hand():
    x, n = [], []
    for dose in (0, 1, 3):
        dead, size = np.array([(row["dead"], row["n"]) for row in rows(TANKS) if row["dose"] == dose]).T
        rate = dead.sum() / size.sum()
        variance = len(dead) / (len(dead) - 1) * ((dead - rate * size) ** 2).sum() / size.sum() ** 2
        effect = max(size.sum() * variance / (rate * (1 - rate)), 1)
        x, n = [*x, dead.sum() / effect], [*n, size.sum() / effect]
    doses, rate = np.array([0, 1, 3]) - np.average([0, 1, 3], weights=n), sum(x) / sum(n)
    result = analyze("trend", TANKS, clusters="tank", method="rao-scott")
    assert result.statistic == pytest.approx(doses @ x / math.sqrt(rate * (1 - rate) * (doses**2 @ n)), 1e-12)
    assert not result.level_guaranteed
    assert "not guaranteed" in str(result)


@pytest.mark.parametrize("table", [CENTRES, subjects(CENTRES, "successes", "trials")], ids=["counts", "patients"])
def test_groups_are_compared_within_strata(table):
    law = np.convolve(stats.hypergeom(40, 30, 10).pmf(range(11)), stats.hypergeom(38, 8, 29).pmf(range(9)))
    result = analyze("many-to-one", table, strata="centre", alternative="greater")
    assert result.raw_pvalues[0] == pytest.approx(law[17:].sum(), 1e-10)
    assert result.statistics[0] > 0
    assert result.adjusted_for.uninformative == (("C",),)
    assert "Strata without information, 1 of 3: C." in str(result)
    assert "lower" not in str(result)
    assert json.loads(json.dumps(result.to_dict()))["adjusted_for"]["columns"] == ["centre"]


@pytest.mark.parametrize("measure", ["difference", "ratio"])
def test_a_stratified_margin_test_agrees_with_its_interval(measure):
    interval = analyze("intervals", CENTRES, strata="centre", measure=measure)
    test = analyze(
        "many-to-one", CENTRES, strata="centre", measure=measure, margin=interval.lower[0], alternative="greater"
    )
    assert test.pvalue == pytest.approx(0.025, 1e-9)
    for result in (interval, test):
        assert not result.level_guaranteed
        assert "not guaranteed" in str(result)
        assert "Exact" not in str(result)


def test_the_odds_ratio_of_one_table():
    result = lookup.intervals([3, 7, 0], [10, 12, 9], measure="odds-ratio", alternative="less")
    theirs = stats.contingency.odds_ratio([[7, 5], [3, 7]])
    assert (result.estimates[0], result.lower[0], result.upper[0]) == pytest.approx(
        (theirs.statistic, *theirs.confidence_interval(0.975, "less")), 1e-8
    )
    nothing = lookup.intervals([0, 0], [5, 5], measure="odds-ratio")
    assert (math.isnan(nothing.estimates[0]), nothing.lower, nothing.upper) == (True, (0,), (math.inf,))


@pytest.mark.parametrize("power", [3, 6])
def test_poly_k_by_hand(power):
    animals, doses = bioassay(), np.array([0, 10, 30])
    y, weeks = animals["response"].reshape(3, -1), animals["week"].reshape(3, -1)
    weights = np.where(y, 1, (weeks / 104) ** power)
    at_risk, size = weights.sum(1), y.shape[1]
    a, residuals = at_risk**2 / size, y - weights * y.sum() / at_risk.sum()
    d = doses - np.average(doses, weights=a)
    deviation = math.sqrt(residuals.var(1).sum() * size / (y.size - 3) * (a @ d**2))
    gap, correction = (a * y.sum(1) / at_risk) @ d, np.diff(at_risk / size * d).max() / 2
    above, below = stats.norm.sf((gap - correction) / deviation), stats.norm.cdf((gap + correction) / deviation)
    for side, truth in (("greater", above), ("less", below), ("two-sided", 2 * min(above, below))):
        result = analyze("trend", animals, time="week", poly=power, alternative=side)
        assert result.pvalue == pytest.approx(truth, 1e-10)
    assert result.adjusted_for.rates == pytest.approx(y.sum(1) / at_risk)
    assert f"{result.adjusted_for.rates[2]:.3f}" in str(result)
    assert not result.level_guaranteed


def test_petos_test_is_the_stratified_test_of_its_tables():
    animals = rows(bioassay())
    cuts, tables = [animals[3]["week"] if animals[3]["week"] < 104 else 60], []
    for each in (each for each in animals if not each["killed"]):
        table = "kill" if each["week"] >= 100 else "early" if each["week"] <= cuts[0] else "late"
        tables.append({"table": table, "dose": each["dose"], "response": each["response"]})
    for week in {each["week"] for each in animals if each["killed"]}:
        for each in (each for each in animals if each["week"] >= week):
            died = int(each["killed"] and each["week"] == week)
            tables.append({"table": f"fatal {week}", "dose": each["dose"], "response": died})
    for name, field in (("trend", "pvalue"), ("many-to-one", "raw_pvalues"), ("noec", "raw_pvalues")):
        peto = analyze(name, columns(animals), time="week", method="peto", fatal="killed", cuts=cuts, terminal=100)
        assert getattr(peto, field) == pytest.approx(getattr(analyze(name, columns(tables), strata="table"), field))
        assert "taken as independent" in " ".join(str(peto).split())
        assert not peto.level_guaranteed


DESIGNS = [
    (TANKS, {"clusters": "tank"}),
    (TANKS, {"clusters": "tank", "method": "rao-scott"}),
    (CENTRES | {"dose": [0, 5] * 3}, {"strata": "centre"}),
    (bioassay(), {"time": "week", "poly": 6}),
    (bioassay(), {"time": "week", "method": "peto", "fatal": "killed", "cuts": [60]}),
]


@pytest.mark.parametrize(("table", "options"), DESIGNS)
def test_a_study_gives_each_finding_those_tests(table, options):
    other = rows(table)[:-1]
    both = columns([row | {"finding": "one"} for row in rows(table)] + [row | {"finding": "two"} for row in other])
    study = lookup.study(both, by="finding", **options)
    for finding, own in zip(
        study.findings[: 1 + (options.get("method") != "rao-scott")], (table, columns(other)), strict=False
    ):
        pairs = analyze("many-to-one", own, **options)
        assert finding.adjusted_pvalues[1:] == pairs.adjusted_pvalues
        assert finding.trend_pvalue == analyze("trend", own, **options).pvalue
    assert (study.method, study.procedure) == (pairs.method, "holm")
    text = " ".join(str(study).split())
    [test] = re.findall(r"by (the [^,]+ test[^,]*), two-sided", " ".join(str(pairs).split()))
    assert test in text
    assert "Barnard" not in text
    assert ("adjusted rate" in text) == ("adjusted_rate" in study.to_arrow().column_names) == ("poly" in options)
    assert (study.findings[0].lower[1] is not None) == ("strata" in options)


@pytest.mark.slow
@pytest.mark.parametrize(("table", "options"), DESIGNS[::2] + DESIGNS[3:4])
def test_plots_show_the_data_without_binomial_intervals(table, options):
    from matplotlib.figure import Figure

    for name in ("many-to-one", "trend", "noec", "study"):
        result = analyze(name, table, **options)
        ax = result.plot(Figure().subplots())
        assert "Clopper" not in ax.get_title()
        counts = result.findings[0] if name == "study" else result
        shown = counts.adjusted_for.rates or [x / n for x, n in zip(counts.successes, counts.trials, strict=True)]
        assert list(shown) in [list(line.get_ydata()) for line in ax.lines]
    with pytest.raises(InputError, match="no p-value curves"):
        analyze("trend", table, **options).plot(kind="pvalues")


def changed(table, name, at, value):
    return table | {name: [value if row == at else cell for row, cell in enumerate(table[name])]}


ANIMALS = {"dose": [0, 0, 5, 5], "week": [50, 104, 70, 104], "response": [0, 1, 1, 0], "killed": [None, 0, 1, 0]}
PETO = {"time": "week", "method": "peto", "fatal": "killed"}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TANKS, {"clusters": "tank", "strata": "tank"}, "--clusters and --strata cannot be combined"),
        (TANKS, {"clusters": "tank", "method": "sup"}, "method of --clusters"),
        (TANKS, {"clusters": "tank", "procedure": "step-down"}, "procedure step-down does not go with --clusters"),
        (TANKS, {"clusters": "tank", "statistic": "fisher"}, "--statistic does not go with --clusters"),
        (TANKS, {"clusters": "tank", "poly": 3}, "--poly goes with --time"),
        (TANKS, {"clusters": "tank", "margin": 0.1, "alternative": "less"}, "not with --clusters"),
        (TANKS, {"clusters": "pond"}, "--clusters: .* no column 'pond'"),
        (TANKS, {"clusters": "dose"}, "dose is taken by --clusters"),
        (TANKS, {"strata": "tank"}, "no stratum of tank holds both 0 and 1"),
        (TANKS, {"time": "n", "columns": {"trials": "n"}}, "n cannot serve both as trials and for --time"),
        (TANKS | {"day": range(7)}, {"time": "day"}, "--time needs a row an animal"),
        (changed(TANKS, "tank", 3, "a"), {"clusters": "tank"}, "the cluster 'a' is in two groups, 0 .* and 1"),
        (changed(TANKS, "tank", 1, "a"), {"clusters": "tank"}, "is repeated"),
        (changed(TANKS, "tank", 1, None), {"clusters": "tank"}, "clusters is missing"),
        (changed(TANKS, "tank", 2, "Total"), {"clusters": "tank"}, "look like totals"),
        (changed(TANKS, "dose", 3, 0), {"clusters": "tank", "method": "rao-scott"}, "but 1 has one"),
        (
            CENTRES,
            {"strata": "centre", "margin": -0.1, "alternative": "greater", "method": "conditional"},
            "asymptotic",
        ),
        (changed(ANIMALS, "week", 0, -1), PETO, "row 1: week is -1; a time cannot be negative"),
        (changed(ANIMALS, "killed", 0, 1), PETO, "row 1: killed marks a fatal tumour, but the animal has no tumour"),
        (changed(ANIMALS, "killed", 1, None), PETO, "row 2: killed does not say"),
        (changed(ANIMALS, "killed", 1, 2), PETO, "row 2: killed is '2'"),
        (ANIMALS, PETO | {"cuts": [80, 60]}, "cuts must rise"),
        (ANIMALS, PETO | {"cuts": [365]}, "cuts must end by the terminal kill at 104"),
        (ANIMALS, PETO | {"terminal": 728}, "the last animal died at 104"),
        (ANIMALS, {"time": "week", "fatal": "killed"}, "give --method peto"),
        (bioassay(), {"time": "week", "poly": 0}, "poly must be above 0"),
        (ANIMALS, {"fatal": "killed"}, "--fatal needs --time"),
        (subjects(CENTRES, "successes", "trials"), {"method": "peto"}, "method peto needs --time"),
        (subjects(CENTRES, "successes", "trials"), {"cuts": [3]}, "--cuts needs --time"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        analyze("many-to-one", table, **options)


def test_a_study_that_the_options_do_not_fit_is_refused():
    with pytest.raises(InputError, match="the last animal died at 104"):
        lookup.study(bioassay(), time="week", method="peto", terminal=728)
    with pytest.raises(InputError, match="--intervals does not go with --clusters"):
        lookup.study(TANKS, clusters="tank", show_intervals=True)


def answers_to(name, table, **options):
    with pytest.raises(Question) as asked:
        analyze(name, table, **options)
    return [answer.options for answer in asked.value.answers]


def test_questions_lead_to_the_options_that_an_analysis_takes():
    assert {"clusters": ["tank"]} in answers_to("noec", TANKS)
    assert {"clusters": ["tank"]} not in answers_to("intervals", TANKS)
    assert {"strata": ["centre"]} in answers_to("intervals", CENTRES)
    relabelled = TANKS | {"tank": list("abcabab")}
    [own] = answers_to("trend", relabelled, clusters="tank")
    assert analyze("trend", relabelled, **own).pvalue == analyze("trend", TANKS, clusters="tank").pvalue
    assert analyze("trend", relabelled, clusters=["tank", "dose"]).pvalue == analyze("trend", relabelled, **own).pvalue


def test_a_crude_analysis_names_the_option_that_it_lacks():
    for table, options, advice in (
        (TANKS, {"pool": True}, "see --clusters"),
        (bioassay(), {}, "ignores; if it is that of death, --time week"),
        ({"Survival" if name == "week" else name: cells for name, cells in bioassay().items()}, {}, "--time Survival"),
    ):
        with pytest.warns(InputWarning, match=advice):
            analyze("trend", table, method="asymptotic", **options)
    with pytest.raises(InputError, match="--clusters tank"):
        analyze("trend", subjects(TANKS, "dead", "n"))
    with pytest.warns(InputWarning):
        assert analyze("trend", bioassay(), method="asymptotic").reading.advice == ("--time week",)
    mixed = analyze("many-to-one", subjects(CENTRES, "successes", "trials"), test="fisher", procedure="holm")
    assert "--strata centre allows for that" in " ".join(str(mixed).split())


def test_a_second_control_is_compared_by_the_same_method():
    names = ["water", "water", "solvent", "solvent", "low", "high", "high"]
    table = TANKS | {"group": names, "dose": [0, 0, 0, 0, 1, 3, 3], "dead": [0, 0, 9, 8, 4, 7, 3]}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = analyze("noec", table, clusters="tank", control="water")
    assert result.reading.other_controls == {"solvent": pytest.approx(1 / 3)}
    assert result.groups == ("water", "low", "high")
