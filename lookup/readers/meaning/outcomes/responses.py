"""Columns of yes and no."""

import re

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes
from lookup.readers.meaning.contents import YES_OR_NO, plain_word
from lookup.readers.meaning.headings import suggests
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

_UNAFFECTED = re.compile(r"(?i)none|no|neg(ative)?|normal|alive|healthy|unaffected")
_MOST_CHOICES = 8

_Words = dict[int, str]  # by the first row of each distinct cell that is not blank


def binary_column(table: DataTable, role: str) -> Codes:
    """Return 1 or 0 for each of the complete rows."""
    words: _Words = {}
    for record in table.records(role):
        with table.at(record):
            if word := _word(role, record.cells[role], table.mark):
                words[record.row] = word
    is_named = bool(table.options.successes or table.options.failures)
    meanings = _named_meanings(table, role, words) if is_named else YES_OR_NO
    responses = np.zeros(len(table.rows), int)
    for row, word in words.items():
        if word in meanings:
            responses[row] = meanings[word]
        elif is_named:
            raise table.error(row, f"{role} is {table.text_at(row, role)!r}; expected {', '.join(meanings)}")
        else:
            raise _which_counts(table, role, words, row)
    return responses[table.alike(role)]


def _word(role: str, cell: object, mark: str | None) -> str:
    return cells.text_of(cells.number_of(role, cell, mark)).casefold()


def _which_counts(table: DataTable, role: str, words: _Words, row: int) -> InputError:
    """Return the question for a row that says neither yes nor no."""
    texts = list(dict.fromkeys(table.text_at(each, role) for each in list(words)[:100]))[:_MOST_CHOICES]
    texts.sort(key=lambda text: (not suggests("successes", text), bool(_UNAFFECTED.fullmatch(text))))
    is_code = len(words) == 2  # as 1 and 2 are, while other numbers are counts or slips
    answers = [Answer(f"if {text} counts", {"success": text}) for text in texts if is_code or text[0].isalpha()]
    unaffected = list(filter(_UNAFFECTED.fullmatch, texts))
    if len(words) == len(texts) > 2 and len(unaffected) == 1:
        others = [text for text in texts if text not in unaffected]
        answers.insert(0, Answer(f"if all but {unaffected[0]} count", {"success": others}))
    text = table.text_at(row, role)
    if len(words) == 3 and sum(word in YES_OR_NO for word in words.values()) == 2:  # a third code, or a slip
        answers.insert(0, table.leaving_out(f"to leave out {text}", table.places[role], text))
    problem = f"{role} is {text!r}; expected 1 or 0, yes or no, true or false"
    if not answers:
        return table.error(row, f"{problem} (or name a value with --success)")
    return table.question(problem, [table.heading(role)], answers, row)


def _named_meanings(table: DataTable, role: str, words: _Words) -> dict[str, int]:
    """Return 1 or 0 by word, where the user has named successes or failures."""
    successes = [_word(role, text, ".") for text in table.options.successes]
    failures = [_word(role, text, ".") for text in table.options.failures]
    if both := set(successes) & set(failures):
        raise InputError(f"{min(both)!r} is given both as a success and as a failure")
    others: dict[str, int] = {}  # each with its first row
    for row, word in words.items():
        if word not in (*successes, *failures):
            others.setdefault(word, row)
    if not successes:
        return dict.fromkeys(failures, 0) | dict.fromkeys(list(others)[:1], 1)
    # A word in a row that was left out is no slip of the keyboard.
    written = {*words.values(), *map(plain_word, table.column(role).texts)}
    absent = [word for word in successes if word not in written]
    if len(absent) == len(successes):
        raise InputError(f"{table.name}: no row has the {role} {' or '.join(map(repr, table.options.successes))}")
    if absent:
        table.warn(f"no row has the {role} {' or '.join(map(repr, absent))}")
    if len(others) > 1 and len(successes) == 1 and not failures:
        raise _third_word(table, role, list(others.values()))
    return dict.fromkeys(successes, 1) | dict.fromkeys(failures or others, 0)


def _third_word(table: DataTable, role: str, rows: list[int]) -> Question:
    """Beside one success, a third word may be a slip or "unknown", so the user says what it is."""
    texts = [table.text_at(row, role) for row in rows]
    answers = [Answer("if all of them are failures", {"failure": texts})]
    answers += [table.leaving_out(f"to leave out {text}", table.places[role], text) for text in texts[1:4]]
    problem = f"{role} is {texts[1]!r}, beside {table.options.successes[0]} and {texts[0]}"
    return table.question(problem, [table.heading(role)], answers, rows[1])


def outcomes_of(table: DataTable, responses: Codes) -> dict[str, bool]:
    """Return what each word was counted as, where the user named some."""
    if not (table.options.successes or table.options.failures):
        return {}
    outcomes = {record.text("response"): bool(responses[record.row]) for record in table.records("response")}
    return {text: outcome for text, outcome in outcomes.items() if text}


def blanks_in(table: DataTable, *roles: str) -> int:
    return sum(int(table.blanks(table.places[role]).sum()) for role in roles)
