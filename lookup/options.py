"""An option is declared once, in the signature of the call that takes it: `alpha: Alpha = 0.05`.

The annotation holds its help and how its text is read. Commands, their help and `analyze` follow from signatures.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from inspect import Parameter, signature
from typing import Annotated, Any, NamedTuple, TypeVar

from precompute.model import ranges
from precompute.model.margins import MEASURES
from precompute.model.options import ALTERNATIVES, BOUNDS, METHODS, STATISTICS
from precompute.model.rank_design import RANK_TESTS

Function = Callable[..., Any]
Parameters = Mapping[str, Parameter]
_Function = TypeVar("_Function", bound=Function)


class Option(NamedTuple):
    """Without a `metavar` it is a flag. `parse` takes the option's name and its text; the call checks the value."""

    help: str
    metavar: str = ""
    parse: Callable[[str, Any], object] = lambda _, text: text
    choices: Sequence[str] = ()
    spellings: tuple[str, ...] = ()  # on the command line, where the parameter's name does not serve
    repeatable: bool = False  # `parse` then takes a list
    positional: bool = False

    def described(self, default: object) -> str:
        if self.choices:
            return f"{self.help} {', '.join(each + ' (default)' * (each == default) for each in self.choices)}.".strip()
        if isinstance(default, int | float) and self.metavar:
            return f"{self.help.removesuffix('.')} (default {default:g})."
        return self.help


def number(help: str, metavar: str, *spellings: str) -> Option:
    return Option(help, metavar, ranges.parse_number, spellings=spellings)


def numbers(help: str, metavar: str) -> Option:
    return Option(help, metavar, lambda name, text: ranges.numbers(name, text.replace(";", ","), lambda _, each: each))


def choice(valid: Sequence[str], help: str = "") -> Option:
    return Option(help, "NAME", choices=valid)


def option_of(parameter: Parameter) -> Option | None:
    return next((each for each in getattr(parameter.annotation, "__metadata__", ()) if isinstance(each, Option)), None)


def options_of(call: Function | Parameters, without: Collection[str] = ()) -> Parameters:
    parameters = call if isinstance(call, Mapping) else signature(call).parameters
    return {name: each for name, each in parameters.items() if option_of(each) and name not in without}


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


STORE = Option("The store's folder or URL; else $EXACTCRIT_STORE, else your data folder.", "DIR")
File = Annotated[str, Option("CSV, TSV, Parquet, Excel or SAS; - for standard input.", "FILE", positional=True)]
Title = Annotated[str | None, Option("A title above it.", "TEXT")]
Alpha = Annotated[float, number("The level.", "P")]
Beta = Annotated[float, number("The penalty of berger-boos.", "P")]
Statistic = Annotated[str, choice(STATISTICS)]
Alternative = Annotated[str, choice(ALTERNATIVES)]
Method = Annotated[str, choice(METHODS)]
TrendMethod = Annotated[str, choice((*METHODS, "asymptotic"))]
RankTestName = Annotated[str, choice(RANK_TESTS)]
Bound = Annotated[str, choice(BOUNDS)]
Measure = Annotated[str, choice(MEASURES)]
NullValue = Annotated[
    float | None, number("The null value of the measure, such as -0.1 or 0.8 (default: equal rates).", "X")
]
