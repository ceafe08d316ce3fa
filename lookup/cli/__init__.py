"""The `exactcrit` command. Exit status: 0 done, 1 failed or incomplete, 2 bad input."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from precompute.kernels.budget import budget
from precompute.model.errors import ExactcritError, InputError
from precompute.model.wording import printable

_TYPERS_INTERRUPTED = 130
_SECONDS_BEFORE_LOADING = 0.25


def run() -> int:
    """The script. Collecting garbage among the imports, and again at exit, would be a fifth of a lookup's time."""
    gc.set_threshold(100_000)
    budget.before_loading = _SECONDS_BEFORE_LOADING
    try:
        if sys.argv[1:2] == ["sweep"]:
            _prepare_sweep(sys.argv[2:])
        status = main()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _say("error", "interrupted", 1)
    except OSError as error:  # standard output is full or closed; Python would try it again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1 if isinstance(error, BrokenPipeError) else _say("error", error, 1)
    gc.freeze()
    return status


def _prepare_sweep(arguments: Sequence[str]) -> None:
    """Get a head start, before the arguments are parsed. A wrong guess at their meaning only costs time."""
    from precompute.sweep import own_process

    starts_no_workers = any(word.startswith(("--scheduler", "--dry-run", "--help")) for word in arguments)
    own_process.prepare_driver(has_local_workers=not starts_no_workers)


def main(arguments: Sequence[str] | None = None) -> int:
    import typer

    from lookup.cli.app import build

    # Older Typers raise click's errors; newer ones have their own. `BadParameter` derives from either.
    usage_error: Any = next(kind for kind in typer.BadParameter.__mro__ if Exception in kind.__bases__)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file or pipe is UTF-8, as HTML and LaTeX output say
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        warnings.showwarning = _warn
        try:
            status = build(arguments)(arguments or ["--help"], prog_name="exactcrit", standalone_mode=False)
        except InputError as error:
            return _say("error", error, 2)
        except usage_error as error:
            return _say("error", getattr(error, "format_message", error.__str__)(), 2)
        except RuntimeError as error:
            if str(error) != "Query interrupted":  # how DuckDB reports Ctrl-C
                raise
            status = _TYPERS_INTERRUPTED
        except (ExactcritError, OSError, MemoryError) as error:
            return _say("error", str(error) or "out of memory", 1)
    if status == _TYPERS_INTERRUPTED:
        return _say("error", "interrupted; what was committed is intact, and a rerun does the rest", 1)
    return status if isinstance(status, int) else 0


def _warn(message: object, *_: object, **__: object) -> None:
    _say("warning", message)


def _say(kind: str, message: object, status: int = 0) -> int:
    print(f"exactcrit: {kind}: {printable(str(message))}", file=sys.stderr)
    return status
