import sys

import brute_force
import numpy as np
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.stats import binom

import lookup
from lookup.labels import SHARED


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_size_shows_alpha_the_peak_and_dunnetts_constant(ax):
    found = lookup.critical_value(40, 10, 2, alternative="less")
    assert found.plot(ax) is ax
    exact, peak, dunnett, alpha = ax.lines
    assert max(exact.get_ydata()) == approx(found.size, rel=1e-3)
    assert peak.get_xydata().tolist() == [[found.pi, found.size_upper]]
    assert "Dunnett" in dunnett.get_label() and max(dunnett.get_ydata()) > 0.1
    assert alpha.get_ydata()[0] == 0.05


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_pvalue_curves_peak_at_the_pvalues(ax, alternative):
    successes = [0, 0, 4] if alternative == "greater" else [8, 23, 35]
    lookup.trend(successes, [8, 23, 39], alternative=alternative).plot(ax)
    for label, expected in (
        ("sup: 0.07481", 0.0748106),
        ("e+m: 0.03565", 0.0356457),
        ("conditional: 0.08971", 0.089706),
    ):
        assert max(lines(ax)[label].get_ydata()) == approx(expected, rel=2e-3)
    rates, sizes = lines(ax)["sup: 0.07481"].get_data()
    assert (rates[np.argmax(sizes)] > 0.9) == (alternative == "greater")


@pytest.mark.parametrize("alternative", ["greater", "less", "central"])
@pytest.mark.parametrize(
    ("statistic", "method"), [("pooled", "sup"), ("fisher", "e+m"), ("total-pooled", "conditional")]
)
def test_the_drawn_region_is_the_rule(ax, statistic, method, alternative):
    rule = lookup.critical_value(7, 5, alpha=0.2, statistic=statistic, method=method, alternative=alternative)
    rule.plot(ax, kind="region")
    sides = ["greater", "less"] if alternative == "central" else [alternative]
    expected = sum(brute_force.arms_rejected(rule, (7, 5), side) for side in sides).reshape(8, 6) > 0
    assert (expected == ax.collections[0].get_array().T).all()


def test_endpoints_and_intervals_keep_names_as_text(ax):
    name = r"$\nonsense$"
    result = lookup.endpoints({"00": 6, "11": 2, "10": 1}, {"11": 7, "01": 2}, names=[name, "b"])
    result.plot(ax)
    assert ax.collections[0].get_array().sum() == len(result.region)
    other = ax.figure.subplots()
    effects = lookup.relative_effects([1, 2, 3, 5], [2, 4, 6], groups=[name, name + "2"])
    effects.plot(other)
    assert other.collections[0].get_segments()[0][:, 0] == approx([*effects.lower, *effects.upper])
    ax.figure.draw_without_rendering()


def test_power_and_constants_overlay_on_given_axes(ax):
    for method in ("sup", "conditional"):
        result = lookup.power([9] * 3, lookup.logistic_rates(0.1, 1, [0, 1, 3]), scores=[0, 1, 3], method=method)
        label = f"{SHARED['method'].choice(method)}, global test"
        assert lines(result.plot(ax))[label].get_ydata()[20] == approx(result.power)
    ax.clear()
    lookup.table(n="5:9", k="1:2").plot(ax)
    assert list(lines(ax)["k = 2"].get_ydata()) == [lookup.critical_value(n, n, 2).threshold for n in range(5, 10)]
    assert len(lookup.dunnett_constants(4).plot(Figure().subplots()).lines[0].get_ydata()) == 4


def test_what_cannot_be_drawn_says_why(ax, tmp_path, cli, refused, monkeypatch):
    with pytest.raises(lookup.InputError, match="depends on the total"):
        lookup.critical_value(5, 5, 2, method="e+m").plot(ax, kind="region")
    with pytest.raises(lookup.InputError, match="single-step"):
        lookup.dunnett([1, 2]).plot(ax)
    refused(["plot size --n 9 --output", tmp_path / "a.bmp"], "png, svg, pdf")
    refused("plot size --n 9", "--output")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = cli("plot size --n 9 --output", tmp_path / "a.png")
    assert result.status == 1 and 'pip install ".[plot]"' in result.err


def test_incidence_has_clopper_pearson_intervals_at_the_doses(ax):
    successes, doses = [0, 3, 10], [0, 10, 30]
    lookup.trend(successes, [10] * 3, doses).plot(ax, kind="incidence")
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [10, 0.3], [30, 1]]
    for x, dose, ((place, lower), (_, upper)) in zip(successes, doses, ax.collections[0].get_segments(), strict=True):
        assert place == dose
        assert binom.sf(x - 1, 10, lower) == approx(0.025) if x else lower == 0
        assert binom.cdf(x, 10, upper) == approx(0.025) if x < 10 else upper == 1


def test_a_studys_plot_leaves_out_what_was_not_examined(ax):
    names = [r"$\nonsense$", "_b"]
    table = {"finding": names * 3, "dose": [0, 0, 1, 1, 900, 900], "x": [0, 0, 1, 0, 8, 1], "n": [8, 8, 8, 0, 8, 8]}
    lookup.study(pa.table(table), by="finding").plot(ax)
    assert [list(line.get_ydata()) for line in ax.lines if len(line.get_ydata())] == [[0, 1 / 8, 1], [0, 1 / 8]]
    assert [text.get_text() for text in ax.texts] == ["*"] and "not to scale" in ax.get_xlabel()
    assert len(ax.get_legend().get_texts()) == 3
    ax.figure.draw_without_rendering()


def test_legends_cover_no_data_and_power_states_alpha(ax):
    lookup.power([9] * 3, [0.1, 0.2, 0.6], alpha=0.025).plot(ax)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert 0 <= legend.y0 < legend.y1 <= ax.xaxis.label.get_window_extent().y0
    assert "α = 0.025" in ax.get_title()
    assert "α = 0.05" in lookup.sample_size([0.1, 0.9]).plot(Figure().subplots()).get_title()


@pytest.mark.parametrize("method", ["sup", "conditional", "estimated", "berger-boos", "e+m", "asymptotic"])
def test_the_chosen_method_is_marked(ax, method):
    result = lookup.trend([0, 1, 4], [6] * 3, method=method)
    [(label, mark)] = [each for each in lines(result.plot(ax)).items() if each[0].startswith("chosen")]
    assert method in label and mark.get_ydata()[0] == approx(result.pvalue)


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
@pytest.mark.parametrize(
    ("analysis", "successes", "design", "drawn"),
    [
        (lookup.trend, [0, 1, 2, 3, 5, 5], ([20] * 6, np.log1p([0, 25, 75, 125, 200, 333])), {"sup", "conditional"}),
        (lookup.trend, [48, 38, 5, 1], ([17114, 14502, 793, 127], [0, 0.5, 1.5, 4]), {"conditional"}),
        (lookup.many_to_one, [300, 350], ([2500, 2400],), {"sup", "conditional"}),
    ],
)
def test_a_design_without_a_table_shows_the_methods_that_take_it(ax, analysis, successes, design, drawn, alternative):
    if alternative == "less":
        successes = [n - x for x, n in zip(successes, design[0], strict=True)]
    analysis(successes, *design, method="conditional", alternative=alternative).plot(ax)
    marks = {label.split(":")[0]: line for label, line in lines(ax).items()}
    assert marks.keys() & {"sup", "conditional", "e+m"} == drawn
    for method in (*drawn, "estimated"):
        pvalue = analysis(successes, *design, method=method, alternative=alternative).pvalue
        assert max(marks[method].get_ydata()) == approx(pvalue, rel=0.03 if method == "sup" else 1e-9)


def test_a_stepwise_dunnett_test_is_drawn_with_single_step_intervals(ax):
    data = [5, 5, 8], [1, 2, 1.5], [9, 6, 7]
    lookup.dunnett_summary(*data).plot(ax)
    expected = lookup.dunnett_summary(*data, procedure="single-step")
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert drawn == approx(np.transpose([expected.lower, expected.upper])) and "single-step" in ax.get_xlabel()
