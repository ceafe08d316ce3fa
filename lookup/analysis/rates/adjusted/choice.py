"""From the options of an analysis to the method that allows for its breakdown. Every option is used, or refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.analysis.specification import Specification, options_of_test
from lookup.groups.vectors import Vector
from lookup.labels import BREAKDOWN
from lookup.methods import DESIGN_METHODS, RATE_METHODS, RateMethod
from lookup.options import Checker, Parameters, choice, number, numbers, option_of, options_of, whole_number
from lookup.seeds import Seed, seed_of
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_DRAWS, MAX_POLY
from precompute.model.margins import check_margin

if TYPE_CHECKING:
    from lookup.analysis.rates.adjusted.score_tests import ScoreTests
    from lookup.groups.breakdown import Breakdown

# The options that every method takes, if the analysis has them. Nothing is stored, so a store has no bearing.
_SHARED_OPTIONS = ("alpha", "alternative", "method", "procedure", "margin", "measure", "simultaneous", "store")


def _check_poly(name: str, value: object) -> float:
    power = checks.finite(name, value)
    if not 0 < power <= MAX_POLY:
        raise InputError(f"{name} must be above 0 and at most {MAX_POLY}, got {power:g}")
    return power


def _check_cuts(name: str, value: object) -> list[float]:
    if isinstance(value, str):
        value = _CUTS.parse(name, value)
    given = [value] if isinstance(value, Real) else checks.sequence(name, value)
    cuts = [checks.positive("each cut", cut) for cut in given]
    if any(earlier >= later for earlier, later in pairwise(cuts)):
        raise InputError(f"{name} must rise, got {checks.shown(cuts)}")
    return cuts


_POLY = number("The power of the poly-k test.", "K", check=_check_poly).labelled(
    "Exponent of the poly-k test", BREAKDOWN, ""
)
_CUTS = numbers("The ends of the intervals of Peto's incidental tumours (default: one interval).", "T,T,...").labelled(
    "Ends of Peto's intervals", BREAKDOWN, "Empty: one interval.", shown_with=("method", "peto")
)
_TERMINAL = number("When Peto's terminal kill began (default: the last time).", "T", check=checks.positive).labelled(
    "Start of the terminal kill", BREAKDOWN, "Empty: the last time.", shown_with=("method", "peto")
)
_RESAMPLES = whole_number("The most splits of clusters to draw, if too many to count.", "B", 1, MAX_DRAWS)


@dataclass(frozen=True)
class MethodOptions:
    """The options that only some methods take. `lookup.methods` says which."""

    poly: Annotated[float, _POLY] = 3
    cuts: Annotated[Vector[float] | None, _CUTS._replace(check=_check_cuts)] = None
    terminal: Annotated[float | None, _TERMINAL] = None
    resamples: Annotated[int, _RESAMPLES] = 100_000
    rng: Seed = 0


_METHOD_OF_OPTION = {option: method for method in DESIGN_METHODS for option in method.options}
_check_method_options = Checker(MethodOptions)


class Choice(NamedTuple):
    """A method of the table, with all of its options."""

    method: RateMethod
    options: MethodOptions
    specification: Specification
    columns: tuple[str, ...]

    def tests_of(self, breakdown: "Breakdown") -> "ScoreTests":
        from lookup.analysis.rates.adjusted.score_tests import TESTS  # loads NumPy

        return TESTS[self.method.name](breakdown, self)

    def described(self) -> AdjustedFor:
        """Return what a result says of the method, as far as the options decide it."""
        draws = "resamples" in self.method.options
        return AdjustedFor(
            kind=str(self.method.design),
            columns=self.columns,
            method=self.method.name,
            resamples=self.options.resamples if draws else None,
            poly=float(self.options.poly) if "poly" in self.method.options else None,
            cuts=tuple(map(float, self.options.cuts or ())),
            terminal=self.options.terminal,
            seed=seed_of(self.options.rng) if draws else None,
        )


def with_design_methods(options: Parameters) -> Parameters:
    """Return an analysis's options with those of these methods, and with these among the choices of its `method`."""
    method = options["method"]
    declared = option_of(method)
    assert declared is not None
    defaults = [f"{next(iter(methods))} with --{design}" for design, methods in RATE_METHODS.items() if design]
    names = tuple(dict.fromkeys([*declared.choices, *(each.name for each in DESIGN_METHODS)]))
    wider = choice(names, f"The default becomes {', '.join(defaults)}. One of")
    return {**options, "method": method.replace(annotation=Annotated[str, wider]), **options_of(MethodOptions)}


def without_design_methods(options: Mapping[str, Any], own: Parameters) -> dict[str, Any]:
    """Return the options for plain counts, whose call has these of its `own`. Refuse any that needs a column."""
    declared = option_of(own["method"]) if "method" in own else None
    own_methods = declared.choices if declared else ()
    for method in DESIGN_METHODS:
        if options.get("method") == method.name and method.name not in own_methods:
            raise InputError(f"method {method.name} needs --{method.design} COLUMN")
    for name, method in _METHOD_OF_OPTION.items():
        if options.get(name) is not None:
            raise InputError(f"--{name} needs --{method.design} COLUMN, and method {method.name}")
    return {name: value for name, value in options.items() if name not in _METHOD_OF_OPTION}


def choose_method(columns_by_option: Mapping[str, tuple[str, ...]], options: Mapping[str, Any]) -> Choice:
    """Return the method for a breakdown with these columns.

    `options` hold alpha and the alternative, both checked, and whatever else the user gave.
    """
    if len(columns_by_option) > 1:
        raise InputError(f"--{' and --'.join(columns_by_option)} cannot be combined: no method here allows for both")
    [(design, columns)] = columns_by_option.items()
    given = {name: value for name, value in options.items() if value is not None}
    margin = None
    if "margin" in given:  # which is checked as for the default test
        default_test = options_of_test("pooled", given["alternative"], "sup")
        margin = check_margin(given["margin"], given.get("measure", "difference"), default_test)
    method = _method_for_a_margin(design, given) if margin else _method_for(design, given)
    _refuse_other_options(method, given)
    if design == "time" and len(columns) > 1 and method.name != "peto":
        raise InputError("the poly-k test does not use --fatal; give --method peto, or leave it out")
    own = _check_method_options({name: given[name] for name in method.options if name in given})
    specification = Specification(
        alpha=given["alpha"],
        options=options_of_test("score", given["alternative"], method.name),
        procedure="holm",
        test="miettinen-nurminen" if margin else method.test,
        margin=margin,
        measure=given.get("measure", "difference"),
        simultaneous=given.get("simultaneous", True),
    )
    return Choice(method, MethodOptions(**own), specification, columns)


def _method_for(design: str, given: Mapping[str, Any]) -> RateMethod:
    methods = RATE_METHODS[design]
    names = tuple(methods)
    return methods[checks.choice(f"method of --{design}", given.get("method", names[0]), names)]


def _method_for_a_margin(design: str, given: Mapping[str, Any]) -> RateMethod:
    if design != "strata":
        raise InputError(f"a margin goes with --strata, but not with --{design}")
    name = given.get("method", "asymptotic")
    if name != "asymptotic":
        raise InputError(f"with --strata a margin takes method asymptotic (Miettinen and Nurminen), not {name}")
    return RATE_METHODS[design][name]


def _refuse_other_options(method: RateMethod, given: Mapping[str, Any]) -> None:
    procedure = given.get("procedure", "holm")
    if procedure != "holm":
        raise InputError(
            f"procedure {procedure} does not go with --{method.design}, whose pairs are adjusted by Holm's method"
        )
    for name in given:
        if name in _SHARED_OPTIONS or name in method.options:
            continue
        if name not in _METHOD_OF_OPTION:
            raise InputError(f"--{name} does not go with --{method.design}")
        needed = _METHOD_OF_OPTION[name]
        raise InputError(
            f"--{name} goes with --{needed.design} and method {needed.name}, not with method {method.name}"
        )
