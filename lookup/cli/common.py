"""Options and output that the commands share. Values arrive as text and are checked by the library."""

import json
import math
from typing import Annotated, Any, Protocol

import typer

from precompute.model.options import ALTERNATIVES, BOUNDS, METHODS, STATISTICS
from precompute.model.ranges import numbers, parse_number


def text_option(summary: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=summary, metavar=metavar, show_default=False)


def choice_option(valid: tuple[str, ...]) -> Any:
    return text_option(f"{valid[0]} (default), {', '.join(valid[1:])}.", "NAME")


Text = str | None
Store = Annotated[Text, text_option("The store; else $EXACTCRIT_STORE, else your data folder.", "DIR")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Alpha = Annotated[Text, text_option("The level (default 0.05).", "P")]
Beta = Annotated[Text, text_option("The penalty of berger-boos (default 0.001).", "P")]
Statistic = Annotated[Text, choice_option(STATISTICS)]
Alternative = Annotated[Text, choice_option(ALTERNATIVES)]
Method = Annotated[Text, choice_option(METHODS)]
TrendMethod = Annotated[Text, choice_option((*METHODS, "asymptotic (trend)"))]
Bound = Annotated[Text, choice_option(BOUNDS)]


def given(**options: object) -> dict[str, Any]:
    """The options that were typed; the library has the defaults."""
    return {name: value for name, value in options.items() if value is not None}


def given_numbers(**options: Text) -> dict[str, Any]:
    return {name: parse_number(name, text) for name, text in given(**options).items()}


def given_lists(**options: Text) -> dict[str, Any]:
    return {
        name: numbers(name, text.replace(";", ","), lambda _, value: value) for name, text in given(**options).items()
    }


class _Printable(Protocol):
    def to_dict(self) -> object: ...


def show(result: _Printable, as_json: bool) -> None:
    print(to_json(result.to_dict()) if as_json else result)


def to_json(value: object) -> str:
    return json.dumps(_finite(value), allow_nan=False)


def _finite(value: object) -> object:
    """JSON has no infinity; Python, R and JavaScript all convert the text "Infinity" to one."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value
