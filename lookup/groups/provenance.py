"""How a result was obtained, for an audit: the command that gives it again. And the one that answers a question."""

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from lookup.groups.questions import Question, quoted
from lookup.groups.reading import Reading
from lookup.options import Option, Parameters, option_of
from precompute.model import checks
from precompute.model.wording import decimal


def with_provenance(
    reading: Reading, analysis: str, declared: Parameters, data: object, options: Mapping[str, Any]
) -> Reading:
    """Return the reading with the command of this analysis, and with the paths of its input."""
    words = ["exactcrit", "analyze", analysis, _file_name(data)]
    paths = [path_of(data)]
    for name, parameter in declared.items():
        option = option_of(parameter)
        value = options.get(name)
        if option is None or option.kind == "place" or value is None or value is parameter.default:
            continue
        words += _words(name, option, value, parameter.default)
        if option.kind == "file":
            paths.append(path_of(value))
    return replace(reading, command=shlex.join(words), paths=tuple(filter(None, paths)))


@contextmanager
def naming_the_command(words: str, declared: Parameters, data: object, options: Mapping[str, Any]) -> Iterator[None]:
    """Give a question that is raised within its `command`, which starts with these words."""
    given = dict(options)
    try:
        yield
    except Question as question:
        if question.has_likeliest:
            question.command = command_line(words, declared, data, question.likeliest(given))
        raise


def command_line(words: str, declared: Parameters, data: object, options: Mapping[str, Any]) -> str:
    """Return a command to run as it stands, so with the paths that were given."""
    arguments: list[str] = []
    for name, parameter in declared.items():
        option = option_of(parameter)
        value = options.get(name)
        if option is None or option.positional or value is None or value is parameter.default:
            continue
        if option.kind in ("file", "place") and isinstance(value, str | os.PathLike):
            option = option._replace(kind="value")
            value = str(value)
        if option.kind != "place":
            arguments += _words(name, option, value, parameter.default)
    file = str(data) if isinstance(data, str | os.PathLike) and not str(data).startswith("-") else _file_name(data)
    return " ".join(["exactcrit", words, shlex.quote(file), *map(quoted, arguments)])


def path_of(source: object) -> str | None:
    if isinstance(source, str | os.PathLike) and source != "-":
        return str(Path(source).resolve())
    return None


def _file_name(source: object) -> str:
    """Return the name without its folder, which is no business of a report's reader. A table in memory is DATA."""
    if hasattr(source, "content"):  # an upload
        source = getattr(source, "name", "")
    if not isinstance(source, str | os.PathLike):
        return "DATA"
    name = Path(source).name or "."
    return f"./{name}" if name.startswith("-") and name != "-" else name


def _words(name: str, option: Option, value: Any, default: object) -> Iterator[str]:
    flag = option.spellings[0] if option.spellings else f"--{name.replace('_', '-')}"
    if option.kind == "flag":
        if bool(value) != bool(default):
            yield flag if value else flag.replace("--", "--no-")
    elif option.kind == "file":
        yield from (flag, _file_name(value))
    elif option.repeatable and option.metavar not in ("A,B,...", "COLUMN"):
        for text in _texts(value):
            yield from (flag, text)
    else:
        texts = _texts(value)
        if option.repeatable:  # these lists of headings are read as a line of CSV
            texts = [f'"{text}"' if "," in text else text for text in texts]
        if texts and texts != _texts(default):
            yield from (flag, ",".join(texts))


def _texts(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{str(key).removesuffix('=')}={text}" for key, items in value.items() for text in _texts(items)]
    items = checks.as_list(sorted(value, key=str) if isinstance(value, set) else value)
    return [_text(item) for item in ([value] if items is None else items)]


def _text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, int):
        return decimal(float(value))
    return "" if value is None else str(value)
