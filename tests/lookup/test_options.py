"""Every declared option of a test changes its answer, is refused, or is warned of. None is dropped in silence."""

import warnings

import pytest
from support import ROOT

import lookup
from lookup.commands.analyses import ANALYSES
from lookup.options import option_of, options_of
from lookup.readers.options import ReadOptions

EXAMPLES = ROOT / "docs" / "examples"
UNEQUAL = {"group": ["control", "low", "mid", "high"], "mean": [10, 11, 11.6, 11.1], "sd": [1] * 4, "n": [9, 14, 3, 6]}
MANY_VALUES = {"dose": [0] * 40 + [1] * 40 + [2] * 40, "value": [(7 * x) % 31 + x // 30 for x in range(120)]}


def of_data(name, data, **fixed):
    source = EXAMPLES / data if isinstance(data, str) else data
    declared = options_of(ANALYSES[name].options, without=[*options_of(ReadOptions), "scores", "endpoints"])
    return declared, lambda **options: lookup.analyze(name, source, **fixed | options)


def of_call(call, *data, **fixed):
    declared = {name: each for name, each in options_of(call).items() if each.kind == each.KEYWORD_ONLY}
    return declared, lambda **options: call(*data, **fixed | options)


CASES = {
    "many-to-one": of_data("many-to-one", "mice.csv"),
    "many-to-one, clusters": of_data("many-to-one", "litters.csv", clusters="litter", method="rao-scott"),
    "many-to-one, times": of_data("many-to-one", "bioassay.csv", time="week"),
    "intervals": of_data("intervals", "mice.csv"),
    "trend": of_data("trend", "adenoma.csv"),
    "trend, strata": of_data("trend", "centres.csv", strata="centre"),
    "noec": of_data("noec", "adenoma.csv"),
    "dunnett": of_data("dunnett", UNEQUAL),
    "dunnett, single-step": of_data("dunnett", UNEQUAL, procedure="single-step"),
    "dose": of_data("dose", "weights.csv"),
    "williams": of_data("williams", "weights.csv"),
    "ranks": of_data("ranks", MANY_VALUES, test="shirley", resamples=300),
    "ranks, asymptotic": of_data("ranks", "grades.csv", method="asymptotic"),
    "effects": of_data("effects", "watson.csv", control="A", resamples=200),
    "study": of_data("study", "mice.csv"),
    "study, means": of_data("study", "weights.csv"),
    "critical_value": of_call(lookup.critical_value, 9, 5, 2),
    "p_value": of_call(lookup.p_value, 1.9123456789012345, 9, 5, 2),
    "power": of_call(lookup.power, [9, 5, 5], [0.1, 0.5, 0.8]),
    "size_curve": of_call(lookup.size_curve, [9, 5, 5], [0.2, 0.5]),
    "dunnett_constants": of_call(lookup.dunnett_constants, 2, procedure="single-step"),
}
OTHER_VALUES = {
    "alpha": 0.2,
    "beta": 0.02,
    "margin": -0.1,
    "r": 2,
    "resamples": 150,
    "rng": 5,
    "poly": 6,
    "cuts": [60],
    "terminal": 90,
    "scores": [0, 1, 5],
    "threshold": 1.5,
    "min_percent": 99,
    "equivalence": (-0.3, 0.3),
}
# These say where the values come from, or how they are shown.
NOT_OF_THE_TEST = {"store", "title", "show_intervals", "sort", "subjects", "domain", "absent_as_zero", "total"}
ECHOES = {"reading", "beta", "bound", "measure", "order", "resamples", "seed", "variances", "scores", "r"}


def other_values(name, parameter):
    option = option_of(parameter)
    if option.choices:
        return [choice for choice in option.choices if choice != parameter.default]
    return [not parameter.default] if option.kind == "flag" else [OTHER_VALUES[name]]


def answer(call, **options):
    """What a call gives beyond an echo of its options, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fields = call(**options).to_dict()
    return {name: value for name, value in fields.items() if name not in ECHOES}, {str(each.message) for each in caught}


@pytest.mark.parametrize("case", CASES)
def test_each_option_has_an_effect_or_is_spoken_of(case):
    declared, call = CASES[case]
    usual, usual_warnings = answer(call)
    silent = []
    for name, parameter in options_of(declared, without=NOT_OF_THE_TEST).items():
        for value in other_values(name, parameter):
            try:
                found, found_warnings = answer(call, **{name: value})
            except lookup.InputError:
                continue
            is_in_force_anyway = usual.get(name) == value or (name, value) == ("test", "many-to-one")
            if found == usual and found_warnings == usual_warnings and not is_in_force_anyway:
                silent.append((name, value))
    assert silent == []


def test_the_warning_names_what_the_option_goes_with():
    with pytest.warns(lookup.InputWarning, match="beta 0.01 has no effect: it goes with method berger-boos"):
        lookup.many_to_one([1, 4], [9, 9], beta=0.01)
    with pytest.warns(lookup.InputWarning, match="time_limit 5 has no effect: it goes with method optimal-alpha or"):
        lookup.endpoints({"00": 3, "11": 1}, {"01": 1, "11": 3}, time_limit=5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lookup.many_to_one([1, 4], [9, 9], beta=0.01, method="berger-boos")
        lookup.critical_value(5, 5, margin=0.8, measure="ratio", alternative="greater")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("power --n 9 --rates 0.1,0.2 --rates 0.1,0.7", "--rates is given more than once"),
        ("table --n 5 --n=6", "--n is given more than once"),
        ("power --n 9 --procedure step-down", "procedure 'step-down' has no effect"),
        ("critical --n 9 --sheet first", "sheet 'first' has no effect"),
        ("critical --n 9 --json --format html", "format 'html' has no effect"),
        ("table --n 5 --title Five --format csv", "title 'Five' has no effect"),
    ],
)
def test_the_command_line_warns_too(command, words, cli):
    result = cli(command)
    assert result.status == 0 and words in result.err
