"""From a function's declared options to the parameters of a Typer command, and from typed text back to values."""

from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from lookup.options import Function, Option, option_of, options_of


def as_command(function: Function, summary: str | None) -> Function:
    """Only what was typed is passed on, so the defaults are the function's own."""
    parameters = options_of(function)
    declared = {name: option for name, each in parameters.items() if (option := option_of(each))}

    def run(**typed: Any) -> Any:
        given = {
            name: text for name, text in typed.items() if text is not None and text is not parameters[name].default
        }
        return function(**{name: declared[name].parse(name, text) for name, text in given.items()})

    shown = [_for_typer(parameters[name], option) for name, option in declared.items()]
    run.__doc__, run.__annotations__ = summary, {each.name: each.annotation for each in shown}
    run.__dict__["__signature__"] = Signature(shown)
    return run


def _for_typer(parameter: Parameter, option: Option) -> Parameter:
    name, default, text = parameter.name, parameter.default, option.described(parameter.default)
    kind: Any = list[str] | None if option.repeatable else str | None
    if option.positional:
        details = typer.Argument(help=text, metavar=option.metavar, show_default=False)
    elif option.kind != "flag":
        details = typer.Option(*option.spellings, help=text, metavar=option.metavar, show_default=False)
    else:  # Typer gives a flag that is on by default its --no-… form
        spellings = option.spellings or (() if default else (f"--{name.replace('_', '-')}",))
        kind, details = bool, typer.Option(*spellings, help=text)
    default = default if kind is bool or default is Parameter.empty else None
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[kind, details], default=default)
