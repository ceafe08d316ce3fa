"""Questions about a file. A terminal asks them in turn; a script gets them all, with the likeliest command."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lookup.groups import doubts
from lookup.groups.provenance import command_line, naming_the_command
from lookup.groups.questions import Answer, Question
from lookup.options import Function, forwards, options_of
from precompute.model.errors import InputError
from precompute.model.wording import printable


def asking(words: str, command: Function) -> Function:
    """Wrap a command that reads a file, and is called by these words."""
    declared = options_of(command)

    @forwards(command)
    def run(**options: Any) -> Any:
        if _can_ask(options):
            return _in_turn(words, command, options)
        try:
            with naming_the_command(words, declared, options.get("file"), options):
                return command(**options)
        except Question as question:
            print(*map(printable, _lines(question)), sep="\n", file=sys.stderr)
            return 2

    return run


def _can_ask(options: dict[str, Any]) -> bool:
    """Each answer needs the files again, and a pipe cannot be read twice."""
    paths = [Path(options[name]) for name in ("file", "subjects") if options.get(name)]
    is_terminal = all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))
    return is_terminal and all(path.is_file() or path.is_dir() for path in paths)


def _lines(question: Question) -> Iterator[str]:
    yield f"exactcrit: error: {question.problem}"
    yield from (f"    {answer}" for answer in question.answers)
    for other in question.others:
        yield f"  Then: {other.problem}"
        yield from (f"    {answer}" for answer in other.answers)
    if question.command:
        which = "the first answer to each" if question.others else "the first"
        yield f"  With {which}, which is only the likeliest, so check that it is what you mean:"
        yield f"    {question.command}"


def _in_turn(words: str, command: Function, given: dict[str, Any]) -> Any:
    options = given
    while True:
        try:
            with doubts.asking():
                result = command(**options)
            break
        except Question as question:
            if not question.answers:
                raise
            options = _chosen(question).added_to(options)
    if options is not given:
        _tell(f"To do this again: {command_line(words, options_of(command), options.get('file'), options)}")
    return result


def _chosen(question: Question) -> Answer:
    _tell(question.problem)
    by_number = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    for number, answer in by_number.items():
        _tell(f"  {number}. {answer.label} ({answer.typed})")
    prompt = "Which one? q stops. "
    if not question.answers[0].is_last_resort:
        by_number[""] = question.answers[0]
        prompt = "Which one? Enter takes the first, and q stops. "
    while True:
        print(prompt, end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        if not line or line.strip().casefold() == "q":
            raise InputError("stopped without an answer")
        if line.strip() in by_number:
            return by_number[line.strip()]


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)
