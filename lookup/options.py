"""An option is declared once, in the signature of the call that takes it: `alpha: Alpha = 0.05`.

The annotation holds its help, how its text is read and how its value is checked. The commands, their help, the
service's forms and the checks of a call from Python all follow from it.
"""

import functools
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from inspect import Parameter, signature
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, cast

from lookup.labels import OTHER, SHARED, TEST, Label, in_words
from precompute.model import checks, ranges
from precompute.model.errors import InputError, InputWarning
from precompute.model.margins import MEASURES
from precompute.model.options import ALL_STATISTICS, ALTERNATIVES, BOUNDS, METHODS
from precompute.model.rank_design import RANK_TESTS

Function = Callable[..., Any]
Parameters = Mapping[str, Parameter]
Convert = Callable[[str, Any], Any]  # takes the option's name, for its message, and a text or a value
_Function = TypeVar("_Function", bound=Function)


def _unchanged(name: str, value: object) -> object:
    return value


class Option(NamedTuple):
    """The declaration of one option. Build it with one of the functions below.

    A `file` is read, and a request to the service may upload it. A `place` is any other path or address, which no
    request may name.
    """

    kind: Literal["flag", "value", "file", "place"]
    help: str
    metavar: str = ""
    parse: Convert = _unchanged  # from what was typed to a value
    check: Convert = _unchanged  # from a value, typed or passed, to the one that the call works with
    choices: Sequence[str] = ()
    spellings: tuple[str, ...] = ()  # on the command line, where the parameter's name does not serve
    repeatable: bool = False  # `parse` then takes a list
    positional: bool = False
    needs: tuple["Need", ...] = ()  # unless all are met, the option has no effect
    numeric: Literal["", "number", "list", "ranges"] = ""  # what its text holds, so that a form can be lenient
    label: Label | None = None

    def labelled(self, text: str, group: str = OTHER, hint: str | None = None, **further: Any) -> "Option":
        """Declare what a form calls it, and its group in forms and in the help. The arguments are those of `Label`."""
        return self._replace(label=Label(text, group, hint, **further))

    def label_as(self, name: str) -> Label:
        """Return its own label, or that of all options of this name, or one that is made from the name."""
        return self.label or SHARED.get(name) or Label(in_words(name))

    def only_with(self, option: str, *values: object) -> "Option":
        """Declare that it has an effect only if another option has one of these values or, without any, is given."""
        return self._replace(needs=(*self.needs, Need(option, values)))

    def only_with_either(self, option: str, other: str) -> "Option":
        """Declare that it has an effect only if one of two other options is given."""
        return self._replace(needs=(*self.needs, Need(option, (), other)))

    def described(self, default: object) -> str:
        """Return the help, with the choices and the default."""
        if self.choices:
            choices = [f"{each} (default)" if each == default else each for each in self.choices]
            return f"{self.help} {', '.join(choices)}.".strip()
        if isinstance(default, int | float) and self.kind == "value":
            return f"{self.help.removesuffix('.')} (default {default:g})."
        return self.help


class Need(NamedTuple):
    option: str
    values: tuple[object, ...]
    or_given: str | None = None  # another option that serves as well

    def is_met(self, options: Mapping[str, Any]) -> bool:
        if self.or_given and options.get(self.or_given) is not None:
            return True
        if self.option not in options:  # this call has no such option, or takes it by position
            return True
        if self.values:
            return options[self.option] in self.values
        return options[self.option] is not None

    def __str__(self) -> str:
        if self.or_given:
            return f"{self.option} or {self.or_given}"
        return f"{self.option} {' or '.join(map(str, self.values))}".strip()


def flag(help: str, *spellings: str) -> Option:
    return Option("flag", help, check=checks.boolean, spellings=spellings)


def text(help: str, metavar: str, *spellings: str, parse: Convert = _unchanged, repeatable: bool = False) -> Option:
    return Option("value", help, metavar, parse, spellings=spellings, repeatable=repeatable)


def number(help: str, metavar: str, *spellings: str, check: Convert = _unchanged) -> Option:
    return Option("value", help, metavar, ranges.parse_number, check, spellings=spellings, numeric="number")


def whole_number(help: str, metavar: str, least: int, most: int) -> Option:
    return number(help, metavar, check=lambda name, value: checks.count(name, value, least, most))


def probability(help: str) -> Option:
    return number(help, "P", check=checks.probability)


def numbers(help: str, metavar: str) -> Option:
    return Option("value", help, metavar, _parse_numbers, numeric="list")


def _parse_numbers(name: str, typed: str) -> list[object]:
    return ranges.numbers(name, typed.replace(";", ","), _unchanged)


def choice(valid: Sequence[str], help: str = "") -> Option:
    return Option("value", help, "NAME", check=lambda name, value: checks.choice(name, value, valid), choices=valid)


def input_file(help: str, metavar: str = "FILE", *, positional: bool = False) -> Option:
    return Option("file", help, metavar, positional=positional)


def place(help: str, metavar: str, *, positional: bool = False) -> Option:
    return Option("place", help, metavar, positional=positional)


def option_of(parameter: Parameter) -> Option | None:
    """Return the declaration in a parameter's annotation, if it has one."""
    for each in getattr(parameter.annotation, "__metadata__", ()):
        if isinstance(each, Option):
            return each
    return None


def options_of(call: Function | Parameters, without: Collection[str] = ()) -> Parameters:
    """Return the parameters of a call, or of a dataclass, that are declared as options."""
    parameters = call if isinstance(call, Mapping) else signature(call).parameters
    return {name: each for name, each in parameters.items() if option_of(each) and name not in without}


def defaults_of(call: Function | Parameters) -> dict[str, Any]:
    return {name: each.default for name, each in options_of(call).items() if each.default is not Parameter.empty}


def check_required(call: Function | Parameters, given: Collection[str]) -> None:
    """Refuse a call that lacks an option without a default."""
    for name, parameter in options_of(call).items():
        option = option_of(parameter)
        if option and parameter.default is Parameter.empty and name not in given:
            raise InputError(missing(name, option))


def missing(name: str, option: Option) -> str:
    """Return the message for a required option that was not given."""
    return f"{name} is missing: give {option.help[:1].lower()}{option.help[1:].removesuffix('.')}"


class Checker:
    """Checks the options that were given against the declarations of one call."""

    def __init__(self, call: Function | Parameters) -> None:
        self._defaults = defaults_of(call)
        self._declared = {name: option for name, each in options_of(call).items() if (option := option_of(each))}
        self._needs = {name: option.needs for name, option in self._declared.items() if option.needs}

    def __call__(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values = self.checked(given)
        self.warn_of_idle(values)
        return values

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the checked values. A default needs no check, and what is not declared is passed on as it is."""
        values = dict(given)
        for name, value in given.items():
            if name in self._declared and value is not self._defaults.get(name, Parameter.empty):
                values[name] = self._declared[name].check(name, value)
        return values

    def warn_of_idle(self, values: Mapping[str, Any]) -> None:
        """Warn of each option that was changed from its default, but has no effect beside the others."""
        for name, needs in self._needs.items():
            if name not in values or values[name] == self._defaults.get(name):
                continue
            in_force = {**self._defaults, **values}
            unmet = [need for need in needs if not need.is_met(in_force)]
            if unmet:
                warn_of_no_effect(name, values[name], f"it goes with {unmet[0]}")


def warn_of_no_effect(name: str, value: object, reason: str) -> None:
    name = "seed" if name == "rng" else name
    warnings.warn(f"{name} {checks.shown(value)} has no effect: {reason}", InputWarning, stacklevel=2)


def checked(call: _Function) -> _Function:
    """Check the keywords of each call as their declarations say, so that the function's body need not."""
    check = Checker(call)

    @functools.wraps(call)
    def run(*data: Any, **options: Any) -> Any:
        if not options:
            return call(*data)
        return call(*data, **check(options))

    return cast(_Function, run)


def forwards(
    *calls: Function | Parameters, without: Collection[str] = (), ahead: bool = False
) -> Callable[[_Function], _Function]:
    """Show the options of these calls in place of a function's `**options`: after its own, or `ahead` of them."""

    def extend(function: _Function) -> _Function:
        declared = signature(function)
        own = {name: each for name, each in declared.parameters.items() if each.kind != each.VAR_KEYWORD}
        taken = {name: each for call in calls for name, each in options_of(call, [*without, *own]).items()}
        others = [each.replace(kind=each.KEYWORD_ONLY) for each in taken.values()]
        parameters = [*others, *own.values()] if ahead else [*own.values(), *others]
        function.__dict__["__signature__"] = declared.replace(parameters=parameters)
        return function

    return extend


def take(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Move these out of `options`, for the call that they belong to."""
    return {name: options.pop(name) for name in names if name in options}


STORE = place("The store's folder or URL; else $EXACTCRIT_STORE, else your data folder.", "DIR")
File = Annotated[str, input_file("CSV, TSV, Parquet, Excel or SAS; - for standard input.", positional=True)]
Title = Annotated[str | None, text("A title above it.", "TEXT")._replace(check=lambda _, value: str(value))]
Alpha = Annotated[float, probability("The significance level.")]
Beta = Annotated[float, probability("The penalty of berger-boos.").only_with("method", "berger-boos")]
Statistic = Annotated[str, choice(ALL_STATISTICS)]
Alternative = Annotated[str, choice(ALTERNATIVES)]
Method = Annotated[str, choice(METHODS)]
TrendMethod = Annotated[str, choice((*METHODS, "asymptotic"))]
RankTestName = Annotated[str, choice(RANK_TESTS).labelled("Test", TEST, words=SHARED["test"].words)]
Bound = Annotated[str, choice(BOUNDS).only_with("method", "sup", "berger-boos", "e+m")]
Measure = Annotated[str, choice(MEASURES).only_with("margin")]
_NULL_VALUE = "The null value of the measure, such as -0.1 or 0.8 (default: equal rates)."
NullValue = Annotated[float | None, number(_NULL_VALUE, "X", check=checks.finite)]
_PAIRED_MARGIN = "The null value of treatment - control, such as -0.1 (default: equal rates)."
PairedMargin = Annotated[float | None, number(_PAIRED_MARGIN, "X", check=checks.finite)]
