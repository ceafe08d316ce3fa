import csv
import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.stats import hypergeom
from support import ROOT, floats, python, reference

import lookup
from precompute.model.endpoints import ENDPOINT_METHODS

CONTROL, TREATMENT = {"11": 57, "10": 12, "01": 10, "00": 2}, {"11": 80, "10": 13, "01": 1, "00": 0}
RATES = {"control_rates": [0.75, 0.75], "treatment_rates": [0.9, 0.9]}
EXAMPLES = ROOT / "docs" / "examples"


def objective(result):
    return {"optimal-alpha": result.level, "optimal-area": len(result.region), "optimal-power": result.power}[
        result.method
    ]


def dominates(one, other):
    return all(a >= b for a, b in zip(one, other, strict=True))


def assignments(pooled, treated):
    """Every table with these margins: (control, treatment, statistics, ways)."""
    for chosen in product(*(range(m + 1) for m in pooled.values())):
        if sum(chosen) == treated:
            treatment = dict(zip(pooled, chosen, strict=True))
            point = tuple(sum(y * int(p[i]) for p, y in treatment.items()) for i in range(len(next(iter(pooled)))))
            control = {p: pooled[p] - y for p, y in treatment.items()}
            yield control, treatment, point, math.prod(map(math.comb, pooled.values(), chosen))


def random_margins(draw, k, subjects):
    patterns = ["".join(bits) for bits in product("01", repeat=k)]
    return dict(Counter(draw.choices(patterns, k=subjects))), subjects // 2


@pytest.mark.parametrize(
    ("method", "consonant", "level", "power", "points", "thresholds"),
    [
        ("bonferroni", False, 0.98, 60.3, 177, (92, 86)),
        ("tarone", False, 0.98, 60.3, 177, (92, 86)),
        ("bonferroni-alpha", False, 2.27, 61.3, 186, (91, 87)),
        ("bonferroni-power", False, 2.17, 74.1, 188, (92, 85)),
        ("bonferroni-greedy", False, 2.17, 74.1, 188, (92, 85)),
        ("minp", False, 2.17, 74.1, 188, (92, 85)),
        ("greedy", False, 2.41, 84.3, 187, None),
        # Optimal regions tie, so only the objective is compared.
        ("optimal-alpha", False, 2.50, None, None, None),
        ("optimal-area", False, None, None, 191, None),
        ("optimal-power", False, None, 88.3, None, None),
        ("optimal-alpha", True, 2.50, None, None, None),
        ("optimal-area", True, None, None, 191, None),
        ("optimal-power", True, None, 81.2, None, None),
    ],
)
def test_table_2(method, consonant, level, power, points, thresholds):
    result = lookup.endpoints(CONTROL, TREATMENT, method=method, consonant=consonant, **RATES)
    assert level in (None, round(100 * result.level, 2)) and result.level <= 0.025
    assert power in (None, round(100 * result.power, 1))
    assert points in (None, len(result.region))
    assert (result.thresholds, len(result.points), result.reject) == (thresholds, 386, (True, False))
    if method.startswith("optimal"):
        assert (result.optimal, result.search_space) == (True, (386, 206, 123) if consonant else (386, 212, 159))


def test_the_examples_pvalues():
    result = lookup.endpoints(CONTROL, TREATMENT)
    assert result.pvalue == approx(0.000474, abs=5e-7)
    assert result.adjusted_pvalues == approx([0.0005, 0.3361], abs=5e-5)
    assert lookup.endpoints(CONTROL, TREATMENT, method="optimal-power", **RATES).pvalue == approx(0.0006, abs=5e-5)


def test_multfisher():
    for row in reference("r_multfisher"):
        groups = (
            {p: int(n) for p, n in (each.split(":") for each in row[g].split(";"))} for g in ("control", "treatment")
        )
        rates = {name: floats(row[name]) for name in RATES}
        result = lookup.endpoints(*groups, method=row["method"], consonant=row["consonant"] == "True", **rates)
        assert objective(result) == approx(float(row["optimum"]), rel=1e-6), row


@pytest.mark.parametrize("seed", range(12))
def test_optima_and_their_tie_break_against_exhaustive_search(seed):
    draw, k = random.Random(seed), 2 + seed % 3 // 2 + seed // 11
    pooled, treated = random_margins(draw, k, 12 if k == 2 else 7)
    rates = {"control_rates": [0.3] * k, "treatment_rates": [0.7, 0.6, 0.7, 0.5][:k]}
    ways, chances = Counter(), Counter()
    for _, _, point, count in assignments(pooled, treated):
        ways[point] += count
        chances[point] += count * math.prod(
            (p / (1 - p) / (3 / 7)) ** t for p, t in zip(rates["treatment_rates"], point, strict=True)
        )
    order = sorted(ways, key=lambda point: (sum(point), point), reverse=True)
    regions = [()]
    for point in order:
        above = {other for other in order if dominates(other, point)} - {point}
        regions += [
            (*r, point) for r in regions if above <= set(r) and sum(ways[p] for p in (*r, point)) <= ways.total() / 5
        ]
    gains = {
        "optimal-alpha": lambda point: Fraction(ways[point], ways.total()),
        "optimal-area": lambda point: 1,
        "optimal-power": lambda point: chances[point] / chances.total(),
    }
    for method, gain in gains.items():
        best = max(regions, key=lambda r, gain=gain: (round(sum(map(gain, r)), 11), [point in r for point in order]))
        found = lookup.endpoints_region(pooled, treated, alpha=0.2, method=method, **rates)
        assert objective(found) == approx(float(sum(map(gain, best))))
        assert set(found.region) == set(best), method
    assert found.null_probabilities == approx([ways[point] / ways.total() for point in found.points])
    assert found.assumed_probabilities == approx([chances[point] / chances.total() for point in found.points])


@pytest.mark.parametrize("method", ENDPOINT_METHODS)
@pytest.mark.parametrize("k", [2, 3])
def test_pvalues_are_valid_and_agree_with_the_blinded_region(method, k):
    pooled, treated = random_margins(random.Random(k), k, 14 if k == 2 else 9)
    options = {
        "alpha": 0.15,
        "method": method,
        "control_rates": [0.3] * k,
        "treatment_rates": [0.7] * k,
        "correlation": 0.1,
    }
    blinded = lookup.endpoints_region(pooled, treated, **options)
    assert all(p in blinded.region for p in blinded.points if any(dominates(p, inside) for inside in blinded.region))
    mass = Counter()
    for control, treatment, point, ways in assignments(pooled, treated):
        result = lookup.endpoints(control, treatment, **options)
        assert result.region == blinded.region
        assert result.reject_global == (point in blinded.region) == (result.pvalue <= 0.15)
        assert all(
            max(raw, result.pvalue) <= p <= 1
            for raw, p in zip(result.raw_pvalues, result.adjusted_pvalues, strict=True)
        )
        mass[result.pvalue] += ways
    x0, x = result.control_successes[0], result.statistics[0]
    assert result.raw_pvalues[0] == approx(
        stats.fisher_exact([[x, treated - x], [x0, result.trials[0] - x0]], "greater").pvalue
    )
    assert blinded.level == approx(sum(ways for p, ways in mass.items() if p <= 0.15) / mass.total())
    for level in mass:
        assert sum(ways for p, ways in mass.items() if p <= level) / mass.total() <= level + 1e-12


def test_tarone_leaves_out_an_endpoint_that_cannot_reject():
    groups = {"00": 8}, {"10": 5, "11": 1, "00": 2}
    raw = lookup.endpoints(*groups).raw_pvalues[0]
    assert (
        lookup.endpoints(*groups, method="tarone").pvalue,
        lookup.endpoints(*groups, method="bonferroni").pvalue,
    ) == (raw, 2 * raw)


def test_a_level_of_exactly_alpha_is_allowed_and_no_more():
    for method in ("greedy", "optimal-alpha", "optimal-area", "minp"):
        assert lookup.endpoints({"00": 3}, {"11": 3}, alpha=0.05, method=method).reject == (True, True)
        assert lookup.endpoints({"00": 3}, {"11": 3}, alpha=0.0499999999999, method=method).region == ()
    level = lookup.endpoints(CONTROL, TREATMENT, method="optimal-power", **RATES).level
    assert (
        lookup.endpoints(CONTROL, TREATMENT, method="optimal-power", alpha=level * (1 - 1e-14), **RATES).level < level
    )


def test_at_the_time_limit_the_region_is_valid_but_not_optimal():
    result = lookup.endpoints(CONTROL, TREATMENT, method="optimal-alpha", time_limit=1e-9)
    assert result.optimal is False and 0.02 < result.level <= 0.025
    assert "not proven optimal" in " ".join(str(result).split())


def test_marginal_methods_serve_where_the_joint_distribution_is_too_large():
    group = {"".join(bits): 20 for bits in product("01", repeat=4)}
    for method in ("greedy", "optimal-area"):
        with pytest.raises(lookup.InputError, match="bonferroni-greedy"):
            lookup.endpoints(group, group, method=method)
    result = lookup.endpoints(group, group | {"1000": 120}, method="bonferroni-greedy")
    assert (result.region, result.reject) == (None, (True, False, False, False)) and result.level <= 0.025


@pytest.mark.parametrize("method", ["greedy", "bonferroni", "optimal-power"])
def test_unconditional_power_against_enumeration(method):
    options = {"alpha": 0.2, "method": method, "correlation": 0.3}
    rates = {"control_rates": [0.2, 0.4], "treatment_rates": [0.8, 0.6]}

    def tables(n, p, q):
        both = p * q + 0.3 * math.sqrt(p * (1 - p) * q * (1 - q))
        for bars in combinations(range(n + 3), 3):
            counts = np.diff([-1, *bars, n + 3]) - 1
            chance = stats.multinomial.pmf(counts, n, [both, p - both, q - both, 1 - p - q + both])
            yield dict(zip(["11", "10", "01", "00"], counts, strict=True)), chance

    expected = np.zeros(5)
    for (control, one), (treatment, other) in product(tables(3, 0.2, 0.4), tables(2, 0.8, 0.6)):
        r = lookup.endpoints(control, treatment, **options, **rates)
        expected += one * other * np.array([r.reject_global, any(r.reject), all(r.reject), *r.reject])
    found = lookup.endpoints_power([3, 2], *rates.values(), **options)
    assert [found.power, found.any, found.all, *found.each] == approx(expected, abs=1e-9)
    sampled = lookup.endpoints_power([3, 2], *rates.values(), simulations=400, **options)
    assert sampled.power == approx(found.power, abs=4 * sampled.error)


@pytest.mark.parametrize("swapped", [False, True])
def test_a_small_group_beside_a_large_one(swapped):
    groups = [{"11": 90, "10": 12, "01": 9, "00": 20}, {"11": 3, "10": 1}][:: -1 if swapped else 1]
    sizes = [sum(each.values()) for each in groups]
    for endpoint, found in enumerate(lookup.endpoints(*groups).raw_pvalues):
        control, treated = (sum(n for pattern, n in each.items() if pattern[endpoint] == "1") for each in groups)
        assert found == approx(hypergeom.sf(treated - 1, sum(sizes), control + treated, sizes[1]), rel=1e-12)


def test_files(tmp_path, cli, refused):
    expected = lookup.endpoints(CONTROL, TREATMENT).adjusted_pvalues
    groups = {"old": CONTROL, "new": TREATMENT}
    files = {
        "long": (EXAMPLES / "ductus.csv").read_text(),
        "side by side": "Pattern;Treatment;Control\n" + "".join(f"{p};{TREATMENT[p]};{CONTROL[p]}\n" for p in CONTROL),
        "lost zeros": (EXAMPLES / "ductus.csv").read_text().replace(",01,", ",1,").replace(",00,", ",0,"),
        "subjects": "ID,arm,urine,=duct\n"
        + "".join(f"7,{g},{p[0]},{p[1]}\n" * n for g in groups for p, n in groups[g].items()),
    }
    files["covariate"] = files["subjects"].replace("ID", "age")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        result = cli("analyze endpoints --json", tmp_path / name, "--export", tmp_path / "seen.csv")
        assert result.json()["adjusted_pvalues"] == list(expected), name
        warned = [line for line in result.err.splitlines() if "for the control as it comes first" not in line]
        assert len(warned) == (name == "lost zeros"), result.err
    assert cli("region --treated 94", EXAMPLES / "blinded.csv", "--export", tmp_path / "blind.csv").status == 0
    seen, blind = (list(csv.reader((tmp_path / name).read_text().splitlines())) for name in ("seen.csv", "blind.csv"))
    assert (seen[0], seen[1:], len(blind)) == (["urine", "'=duct"], blind[1:], 188)
    for text, words in (
        (files["long"] + "ibuprofen,11,3\n", ["row 10", "repeated"]),
        (files["long"].replace(",10,12", ",1,12"), ["row 3", "lacks"]),
        (files["long"] + "third,11,3\n", ["two groups"]),
        (files["subjects"].replace("ID", "murmur"), ["row 2", "murmur", "--endpoints"]),
    ):
        (tmp_path / "bad").write_text(text)
        refused(["analyze endpoints", tmp_path / "bad"], *words)
    assert cli("analyze endpoints --endpoints Urine,=duct --json", tmp_path / "bad").json()["adjusted_pvalues"] == list(
        expected
    )


@pytest.mark.parametrize(
    ("control", "options", "message"),
    [
        ({"1": 3}, {}, "2 to 4 digits"),
        ({11: 3}, {}, "has 11"),
        ({"12": 3}, {}, "'12'"),
        ({"110": 3}, {}, "differ in length"),
        ({"11": 0}, {}, "control is empty"),
        ({"11": 2.5}, {}, "2.5"),
        ({"11": 3}, {"method": "optimal-power"}, "needs control_rates"),
        ({"11": 3}, {"method": "best"}, "greedy, optimal-alpha"),
        ({"11": 3}, {"control_rates": [0.5, 0.5]}, "treatment_rates"),
        ({"11": 3}, {**RATES, "correlation": -0.9}, "correlation of -0.9"),
        ({"11": 1999}, {}, "at most 2,000"),
    ],
)
def test_bad_input(control, options, message):
    with pytest.raises(lookup.InputError, match=message):
        lookup.endpoints(control, {"11": 3, "00": 1}, **options)


def test_the_solver_prints_nothing():
    """HiGHS writes debugging lines for some of these margins."""
    code = """if True:
        import lookup
        rates = {"control_rates": [0.265] * 2, "treatment_rates": [0.735] * 2}
        for both in range(3, 12):
            for neither in range(3, 12, 2):
                pooled = {"11": both, "10": 7, "01": 23 - both - neither, "00": neither}
                lookup.endpoints_region(pooled, 15, method="optimal-power", **rates)
        print("done")
    """
    assert python(code).stdout == "done\n"


def test_without_exchangeability_only_a_fixed_split_of_alpha_keeps_the_level():
    """Every endpoint has the rate 1/2 in both groups, but they agree in one group and disagree in the other."""

    def error_rate(method, n):
        return sum(
            math.comb(n, both) * math.comb(n, first) / 4**n
            for both in range(n + 1)
            for first in range(n + 1)
            if any(
                lookup.endpoints(
                    {"11": both, "00": n - both}, {"10": first, "01": n - first}, alpha=0.05, method=method
                ).reject
            )
        )

    assert error_rate("bonferroni-greedy", 11) == approx(0.05226, abs=5e-6)
    assert error_rate("bonferroni-alpha", 12) == approx(0.06241, abs=5e-6)
    assert error_rate("bonferroni", 11) <= 0.05
