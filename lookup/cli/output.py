"""What becomes of a command's result: it is printed, or it is drawn."""

import os
import sys
from collections.abc import Callable
from itertools import product
from typing import Annotated, Any, Protocol

from lookup.options import Function, flag, forwards, place, text, warn_of_no_effect
from lookup.printing.formats import FORMATS, chosen_format
from lookup.printing.json_text import to_json
from lookup.printing.progress import while_waiting
from precompute.model.errors import InputError

Text = str | None
_AsJson = Annotated[bool, flag("Print JSON.", "--json")]
_Format = Annotated[Text, text(f"{', '.join(FORMATS)} (default: by the output's suffix).", "NAME")]
_Output = Annotated[Text, place("Write this file, not standard output.", "FILE")]
_Export = Annotated[Text, place("Write the region's points to this CSV file.", "FILE")]


def sparing_inputs(command: Function) -> Function:
    """Every command is wrapped in this, and names its files by these parameters."""

    @forwards(command)
    def run(**options: Any) -> Any:
        outputs = [options.get(name) for name in ("output", "export")]
        if len({os.path.realpath(each) for each in outputs if each is not None}) == 1 and None not in outputs:
            raise InputError(f"--output and --export both name {outputs[0]}; one would overwrite the other")
        for output, source in product(outputs, map(options.get, ("file", "job", "subjects"))):
            if output is not None and source is not None:
                from lookup.printing.files import refuse_overwriting  # a hit writes no file

                refuse_overwriting(output, source)
        return command(**options)

    return run


def printed(command: Function, check_format: Callable[[str, dict[str, Any]], None] | None = None) -> Function:
    """`check_format` is given the format and the options before anything is computed."""

    @forwards(command, ahead=True)
    def run(*, format: _Format = None, output: _Output = None, as_json: _AsJson = False, **options: Any) -> None:
        if format is not None or output is not None:
            form = "json" if as_json else chosen_format(format or None, output)
            _warn_of_idle(form, format, options)
            if check_format:
                check_format(form, options)
            _written(lambda: command(**options), form, output)
            return
        with while_waiting():  # a hit loads no renderer
            result = command(**options)
        show(result, as_json)

    return run


def _warn_of_idle(chosen: str, format: Text, options: dict[str, Any]) -> None:
    if format and chosen_format(format) != chosen:
        warn_of_no_effect("format", format, "--json is given too")
    if chosen == "csv" and options.get("title") is not None:
        warn_of_no_effect("title", options["title"], "CSV has no room for one")


def swept(sweep: Function) -> Function:
    @forwards(sweep, ahead=True)
    def run(*, as_json: _AsJson = False, **options: Any) -> int:
        show(summary := sweep(**options), as_json)
        if summary.failed:
            print(f"exactcrit: error: {summary.failed:,} rows failed, first {summary.failures[0]}", file=sys.stderr)
        return 1 if summary.failed else 0

    return run


def verified(verify: Function) -> Function:
    @forwards(verify, ahead=True)
    def run(*, as_json: _AsJson = False, **options: Any) -> int:
        show(report := verify(**options), as_json)
        return 0 if report.ok or options.get("repair") else 1

    return run


def exported(command: Function) -> Function:
    """For a result with a rejection region."""
    from lookup.printing.files import check_output, write_output
    from lookup.printing.plain import records_csv

    @forwards(command, ahead=True)
    def run(*, export: _Export = None, **options: Any) -> Any:
        if export is None:
            return command(**options)
        check_output(export)
        if (result := command(**options)).region is None:
            raise InputError(f"the region is too large to list; its thresholds are {result.thresholds}")
        points = [dict(zip(result.names, point, strict=True)) for point in result.region]
        write_output(export, records_csv(points, result.names))
        return result

    run.__doc__ = command.__doc__
    return run


def _written(compute: Callable[[], Any], form: str, output: Text) -> None:
    from lookup.printing import files

    if output is not None:
        files.check_output(output)
    elif FORMATS[form].is_binary and sys.stdout.isatty():
        raise InputError(f"the format {form} needs --output FILE")
    with while_waiting():
        content = compute().render(form)
    if output is not None:
        files.write_output(output, content)
    elif isinstance(content, bytes):
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content)


def drawn(command: Function, kind: str | None) -> Function:
    @forwards(command, without=["show_intervals"], ahead=True)
    def run(*, output: Annotated[str, place("The image: .png, .svg or .pdf.", "FILE")], **options: Any) -> None:
        from lookup import plots

        plots.check_image(output)
        with while_waiting():
            plots.save(command(**options), output, kind)

    return run


class _Printable(Protocol):
    def to_dict(self) -> object: ...


def show(result: _Printable, as_json: bool) -> None:
    print(to_json(result.to_dict()) if as_json else str(result).removesuffix("\n"))
