"""The methods that each of these options offers, and their own options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any

from lookup.analysis.rates.adjusted_for import AdjustedFor
from lookup.groups.samples import Seed, check_rng
from lookup.groups.vectors import Vector
from lookup.options import Parameters, number, numbers, option_of, options_of
from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_DRAWS, MAX_POLY

METHODS = {
    "clusters": ("permutation", "exact", "rao-scott"),
    "strata": ("conditional", "asymptotic"),
    "time": ("poly-k", "peto"),
}
_KIND_OF = {method: kind for kind, methods in METHODS.items() for method in methods}
_METHOD_OF = {"poly": "poly-k", "cuts": "peto", "terminal": "peto", "resamples": "permutation", "rng": "permutation"}
_CUTS = numbers("The ends of the intervals of Peto's incidental tumours (default: one interval).", "T,T,...")


@dataclass(frozen=True)
class Method:
    name: str
    poly: Annotated[float, number("The power of the poly-k test.", "K")] = 3
    cuts: Annotated[Vector[float] | None, _CUTS] = None
    terminal: Annotated[float | None, number("When Peto's terminal kill began (default: the last time).", "T")] = None
    resamples: Annotated[int, number("The most splits of clusters to draw, if too many to count.", "B")] = 100_000
    rng: Seed = 0

    def described(self, kind: str, columns: tuple[str, ...]) -> AdjustedFor:
        """As far as the options say."""
        return AdjustedFor(
            kind,
            columns,
            self.name,
            resamples=self.resamples if self.name == "permutation" else None,
            poly=self.poly if self.name == "poly-k" else None,
            cuts=tuple(map(float, self.cuts or ())),
            terminal=self.terminal,
        )


def with_methods(options: Parameters) -> Parameters:
    """An analysis's options with those of these methods, and with these among the choices of its `method`."""
    method = options["method"]
    declared = option_of(method)
    assert declared is not None
    defaults = ", ".join(f"{methods[0]} with --{kind}" for kind, methods in METHODS.items())
    wider = declared._replace(
        help=f"The default becomes {defaults}. One of",
        choices=tuple(dict.fromkeys([*declared.choices, *_KIND_OF])),
    )
    return {**options, "method": method.replace(annotation=Annotated[str, wider]), **options_of(Method)}


def refuse_unadjusted(options: Mapping[str, Any], own: Parameters) -> dict[str, Any]:
    """The options of an analysis without a breakdown, among which these methods and theirs have no place."""
    own_methods = declared.choices if (declared := option_of(own["method"])) else ()
    if isinstance(method := options.get("method"), str) and method in _KIND_OF and method not in own_methods:
        raise InputError(f"method {method} needs --{_KIND_OF[method]} COLUMN")
    for name, method in _METHOD_OF.items():
        if options.get(name) is not None:
            raise InputError(f"--{name} needs --{_KIND_OF[method]} COLUMN, and method {method}")
    return {name: value for name, value in options.items() if name not in _METHOD_OF}


def check_method(kind: str, options: Mapping[str, Any], *, has_fatal: bool = False) -> Method:
    """Every option is used, or refused by name. Nothing is stored, so a store has no bearing."""
    given = {name: value for name, value in options.items() if value is not None and name != "store"}
    name = checks.choice(f"method of --{kind}", given.pop("method", METHODS[kind][0]), METHODS[kind])
    if (procedure := given.pop("procedure", "holm")) != "holm":
        raise InputError(f"procedure {procedure} does not go with --{kind}, whose pairs are adjusted by Holm's method")
    for option in given:
        if option not in _METHOD_OF:
            raise InputError(f"--{option} does not go with --{kind}")
        if (needed := _METHOD_OF[option]) != name:
            raise InputError(f"--{option} goes with --{_KIND_OF[needed]} and method {needed}, not with method {name}")
    if has_fatal and name != "peto":
        raise InputError("the poly-k test does not use --fatal; give --method peto, or leave it out")
    return _checked(Method(name, **given))


def _checked(method: Method) -> Method:
    if not 0 < (poly := checks.finite("poly", method.poly)) <= MAX_POLY:
        raise InputError(f"poly must be above 0 and at most {MAX_POLY}, got {poly:g}")
    given = _CUTS.parse("cuts", method.cuts) if isinstance(method.cuts, str) else method.cuts
    listed = [] if given is None else [given] if isinstance(given, Real) else checks.sequence("cuts", given)
    cuts = [checks.positive("each cut", cut) for cut in listed]
    if any(earlier >= later for earlier, later in pairwise(cuts)):
        raise InputError(f"cuts must rise, got {checks.shown(cuts)}")
    terminal = None if method.terminal is None else checks.positive("terminal", method.terminal)
    if method.rng != 0:
        check_rng(method.rng)
    resamples = checks.count("resamples", method.resamples, 1, MAX_DRAWS)
    return replace(method, poly=poly, cuts=cuts, terminal=terminal, resamples=resamples)
