"""What becomes of a command's result: it is printed, or it is drawn."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from lookup.cli.common import AsJson, show, text_option

Function = Callable[..., Any]


def with_options(
    command: Function, run: Function, options: Mapping[str, tuple[Any, Any]], without: tuple[str, ...] = ()
) -> Function:
    """Let `run` show Typer the named options of `command`, and these: (annotation, default) by name."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command).parameters.values()
    parameters = [
        each.replace(kind=keyword) for each in own if each.kind != each.VAR_KEYWORD and each.name not in without
    ]
    parameters += [
        inspect.Parameter(name, keyword, annotation=kind, default=default) for name, (kind, default) in options.items()
    ]
    run.__doc__, run.__annotations__ = command.__doc__, {each.name: each.annotation for each in parameters}
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    return run


def with_keywords(command: Function, options: Mapping[str, Any]) -> Function:
    """Show Typer these optional options, as annotations by name, in place of the command's `**` parameter."""
    return with_options(command, command, {name: (kind, None) for name, kind in options.items()})


def printed(command: Function) -> Function:
    def run(as_json: bool, **options: Any) -> None:
        show(command(**options), as_json)

    return with_options(command, run, {"as_json": (AsJson, False)})


def drawn(command: Function, summary: str, kind: str | None) -> Function:
    def run(output: str, **options: Any) -> None:
        from lookup.printing import plots

        plots.check_image(output)
        plots.save(command(**options), output, kind)

    output = Annotated[str, text_option("The image: .png, .svg or .pdf.", "FILE")]
    with_options(command, run, {"output": (output, inspect.Parameter.empty)}).__doc__ = summary
    return run
