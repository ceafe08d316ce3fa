"""From a function's declared options to the parameters of a Typer command, and from typed text back to values."""

from inspect import Parameter, Signature
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from lookup.labels import GROUPS, OTHER
from lookup.options import Function, Option, option_of, options_of

_FEWEST_TO_GROUP = 10


class GroupedCommand(TyperCommand):
    """Its help lists many options under the headings of their groups, which Typer does only with Rich's boxes."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if len(parameters) < _FEWEST_TO_GROUP:
            super().format_options(ctx, formatter)
            return
        by_heading: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", *GROUPS)}
        for parameter in parameters:
            heading = getattr(parameter, "rich_help_panel", None) or OTHER
            if parameter.param_type_name == "argument":
                heading = "Arguments"
            if record := parameter.get_help_record(ctx):
                by_heading.setdefault(heading, []).append(record)
        for heading, records in by_heading.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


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
    run.__doc__ = summary
    run.__annotations__ = {each.name: each.annotation for each in shown}
    run.__dict__["__signature__"] = Signature(shown)
    return run


def _for_typer(parameter: Parameter, option: Option) -> Parameter:
    name = parameter.name
    default = parameter.default
    label = option.label_as(name)
    text = option._replace(help=option.help or f"{label.text}:").described(default)
    kind: Any = list[str] | None if option.repeatable else str | None
    if option.positional:
        details = typer.Argument(help=text, metavar=option.metavar, show_default=False)
    elif option.kind != "flag":
        details = typer.Option(
            *option.spellings, help=text, metavar=option.metavar, show_default=False, rich_help_panel=label.group
        )
    else:  # Typer gives a flag that is on by default its --no-… form
        spellings = option.spellings or (() if default else (f"--{name.replace('_', '-')}",))
        kind = bool
        details = typer.Option(*spellings, help=text, rich_help_panel=label.group)
    default = default if kind is bool or default is Parameter.empty else None
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=Annotated[kind, details], default=default)
