"""Series, mappings, tables and generators give what the same numbers give as lists."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lookup

NAMES, EVENTS, SIZES = ["placebo", "high", "low"], [1, 7, 3], [12, 10, 11]
SUBJECTS = [(name, int(i < x)) for name, x, n in zip(NAMES, EVENTS, SIZES, strict=True) for i in range(n)]
FRAME = pd.DataFrame(SUBJECTS, columns=["arm", "y"])
GROUPED = FRAME.groupby("arm")["y"]


@pytest.fixture(scope="module")
def expected():
    return lookup.many_to_one(EVENTS, SIZES, groups=NAMES)


def test_a_groupby_keeps_its_names(expected):
    assert lookup.many_to_one(GROUPED.sum(), GROUPED.size(), control="Placebo") == expected
    with pytest.warns(lookup.InputWarning, match="'placebo' for the control"):
        assert lookup.many_to_one(GROUPED.sum(), GROUPED.size()) == expected
    assert lookup.many_to_one(GROUPED.sum(), GROUPED.size(), groups=NAMES) == expected
    assert lookup.many_to_one(GROUPED.sum(), GROUPED.size(), control="low").successes == (3, 7, 1)
    with pytest.warns(lookup.InputWarning, match="comes first; control="):
        lookup.many_to_one(GROUPED.sum()[:2], GROUPED.size()[:2])


def test_value_counts_are_matched_by_name(expected):
    events = FRAME[FRAME.y == 1].arm.value_counts()
    assert lookup.many_to_one(events, FRAME.arm.value_counts(), control="placebo") == expected
    arms = pl.DataFrame(SUBJECTS, schema=["arm", "y"], orient="row")
    events = arms.filter(y=1)["arm"].value_counts(sort=True)
    assert lookup.many_to_one(events, arms["arm"].value_counts(), control="placebo") == expected
    with pytest.raises(lookup.InputError, match="successes lacks 'low'"):
        lookup.many_to_one({"placebo": 1, "high": 7}, GROUPED.size())


@pytest.mark.parametrize("form", [iter, pl.Series, pa.array, pd.Series, pd.DataFrame, pl.DataFrame])
def test_vectors_without_names_go_by_position(form, expected):
    assert lookup.many_to_one(form(EVENTS), form(SIZES), groups=form(NAMES)) == expected


def test_row_numbers_are_not_names():
    frame = pd.DataFrame({"x": EVENTS, "n": SIZES}, index=[7, 0, 4])
    assert lookup.many_to_one(frame.x, frame.n.sort_values()) == lookup.many_to_one(EVENTS, SIZES)
    with pytest.raises(lookup.InputError, match="a table of 2 columns"):
        lookup.many_to_one(frame, SIZES)
    with pytest.raises(lookup.InputError, match="needs groups with names"):
        lookup.many_to_one(EVENTS, SIZES, control="placebo")


def test_a_trend_follows_the_names():
    doses = {"low": 1, "placebo": 0, "high": 10}
    found = lookup.trend(GROUPED.sum(), GROUPED.size(), doses, control="placebo")
    assert found == lookup.trend(EVENTS, SIZES, [0, 10, 1], groups=NAMES)
    with pytest.warns(lookup.InputWarning) as caught:
        ranked = lookup.trend(GROUPED.sum(), GROUPED.size())
    assert "ranked by their names" in str(caught[0].message)
    assert ranked == lookup.trend([1, 3, 7], [12, 11, 10], groups=["placebo", "low", "high"])
    assert found.to_arrow()["score"].to_pylist() == [0, 10, 1]


def test_results_become_data_frames(expected):
    table = expected.to_arrow()
    assert pl.DataFrame(table)["adjusted_pvalue"].to_list() == [None, *expected.adjusted_pvalues]
    assert table.to_pandas()[["group", "successes"]].values.tolist() == [["placebo", 1], ["high", 7], ["low", 3]]


SAMPLES = {"high": [7.0, 9, 8.5], "low": [4.0, 6, 5, 3], "vehicle": [1.0, 5, 2, 4, 3]}
IN_ORDER = ["vehicle", "high", "low"]
WEIGHTS = pd.DataFrame([(name, value) for name in SAMPLES for value in SAMPLES[name]], columns=["arm", "weight"])
BY_ARM = WEIGHTS.groupby("arm")["weight"]


@pytest.mark.filterwarnings("ignore:.*separation")
@pytest.mark.parametrize("analysis", [lookup.dunnett_samples, lookup.relative_effects])
def test_samples_keep_their_names(analysis):
    samples = [SAMPLES[name] for name in IN_ORDER]
    expected = analysis(*samples, groups=IN_ORDER)
    listed = pl.from_pandas(WEIGHTS).group_by("arm", maintain_order=True).agg("weight")
    for together in (SAMPLES, BY_ARM, BY_ARM.apply(list), listed):
        assert analysis(together, control="vehicle") == expected
    with pytest.warns(lookup.InputWarning, match="'vehicle' for the control"):
        assert analysis(SAMPLES) == expected
    assert analysis(*SAMPLES.values(), groups=SAMPLES.keys(), control="vehicle") == expected
    assert analysis(*(pd.Series(SAMPLES[name], name=name) for name in IN_ORDER)) == expected
    for form in (pd.DataFrame, pl.DataFrame, iter):
        assert analysis(*map(form, samples), groups=IN_ORDER) == expected
    assert expected.to_arrow()["estimate"].to_pylist() == [None, *expected.estimates]
    with pytest.raises(lookup.InputError, match="a table of 2 columns"):
        analysis(WEIGHTS, SAMPLES["low"])


def test_summaries_are_matched_by_name():
    named = BY_ARM.mean(), BY_ARM.std()[::-1], WEIGHTS.arm.value_counts()
    expected = lookup.dunnett_samples(SAMPLES, control="vehicle")
    assert lookup.dunnett_summary(*named, control="vehicle").statistics == pytest.approx(expected.statistics)
    with pytest.warns(lookup.InputWarning, match="ranked by their names"):
        found = lookup.minimum_effective_dose(*named, control="vehicle")
    rising = lookup.minimum_effective_dose(*lookup.summarise(*reversed(SAMPLES.values())))
    assert (found.group, found.adjusted_pvalues) == ("high", pytest.approx(rising.adjusted_pvalues))
    assert found.to_arrow()["group"].to_pylist() == ["vehicle", "low", "high"]


def test_t_statistics_are_matched_by_name():
    t, sizes = {"b": 2.5, "a": 1.0}, pd.Series({"a": 3, "b": 9, "c": 20})
    expected = lookup.dunnett([1.0, 2.5], trials=[20, 3, 9], groups=["c", "a", "b"])
    assert lookup.dunnett(t, trials=sizes) == lookup.dunnett([1.0, 2.5], trials=sizes, control="c") == expected
    assert lookup.dunnett(t, trials=[20, 9, 3], control="c").adjusted_pvalues == expected.adjusted_pvalues[::-1]
    assert lookup.at_least(1, t, trials=sizes) == lookup.at_least(1, [1.0, 2.5], trials=[20, 3, 9])
    assert lookup.min_test(iter([1.0, 2.5])) == lookup.min_test(t)
    with pytest.raises(lookup.InputError, match="beside the control are b, c"):
        lookup.dunnett(t, trials=sizes, control="a")


def test_patterns_from_value_counts():
    control, treated = pd.DataFrame({"a": [0, 0, 1], "b": [0, 0, 0]}), pd.Series(["11", "11", "10"])
    found = lookup.endpoints(control.value_counts(), treated.value_counts())
    assert found == lookup.endpoints({"00": 2, "10": 1}, {"11": 2, "10": 1})
    assert found.to_arrow()["successes"].to_pylist() == [1, 3, 0, 2]
