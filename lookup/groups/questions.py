"""A question about the data: the columns in doubt, and the options that would settle it."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from precompute.model.errors import InputError


@dataclass(frozen=True)
class Answer:
    """One way to settle a `Question`.

    Attributes
    ----------
    meaning : str
        The answer in words.
    options : mapping
        The keywords of `analyze` to add to those already given.

    Examples
    --------
    >>> exactcrit.Answer("only the females", {"where": {"sex": "F"}}).arguments
    ['--where', 'sex=F']
    """

    meaning: str
    options: Mapping[str, Any]

    def added_to(self, options: Mapping[str, Any]) -> dict[str, Any]:
        merged = dict(options)
        for name, value in self.options.items():
            before = merged.get(name)
            if isinstance(before, Mapping):
                merged[name] = {**before, **value}
            elif before and name == "ignore":
                merged[name] = [*([before] if isinstance(before, str) else before), *value]
            else:
                merged[name] = value
        return merged

    @property
    def arguments(self) -> list[str]:
        """The same options as words of the command line."""
        return [word for name, value in self.options.items() for word in _words(name, value)]

    @property
    def typed(self) -> str:
        return " ".join(map(_quoted, self.arguments))

    def __str__(self) -> str:
        return f"{self.meaning}, give {self.typed}"


def _quoted(word: str) -> str:
    return "".join(
        part if part in ("", "=", "!=") else shlex.quote(part) for part in re.split("(!?=)", word, maxsplit=1)
    )


def _words(name: str, value: object) -> Iterator[str]:
    flag = "--column" if name == "columns" else f"--{name.replace('_', '-')}"
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        for key, items in value.items():
            for item in items if isinstance(items, list) else [items]:
                yield from (flag, f"{key}={item}")
    else:
        for item in value if isinstance(value, list) else [value]:
            yield from (flag, f'"{item}"' if name in ("by", "strata", "clusters") and "," in str(item) else str(item))


class Question(InputError):
    """The data can be read in more than one way. It is raised as an `InputError`.

    Attributes
    ----------
    problem : str
        What is in doubt, in words.
    columns : tuple of str
        The headings concerned.
    answers : tuple of Answer
        The ways to settle it.

    Examples
    --------
    >>> table = {"dose": [0, 10], "affected": [2, 5], "N": [50, 50], "examined": [50, 6]}
    >>> try:
    ...     exactcrit.analyze("many-to-one", table)
    ... except exactcrit.Question as question:
    ...     print(question.columns)
    ('N', 'examined')
    """

    def __init__(self, problem: str, columns: Sequence[str], answers: Sequence[Answer]) -> None:
        super().__init__(problem, columns, answers)
        self.problem, self.columns, self.answers = problem, tuple(columns), tuple(answers)

    def __str__(self) -> str:
        return "; ".join([self.problem, *map(str, self.answers)])

    def to_dict(self) -> dict[str, Any]:
        answers = [{"meaning": a.meaning, "options": dict(a.options), "arguments": a.arguments} for a in self.answers]
        return {"problem": self.problem, "columns": list(self.columns), "answers": answers}
