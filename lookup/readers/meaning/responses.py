"""Columns of yes and no."""

import re

import numpy as np

from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes
from lookup.readers.meaning.headings import suggests
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

ANSWERS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "success", "wahr", "vrai", "ja"), 1),
    **dict.fromkeys(("0", "false", "f", "no", "n", "failure", "falsch", "faux", "nein"), 0),
}
_UNAFFECTED = re.compile(r"(?i)none|no|normal|alive|healthy|unaffected")


def _word(role: str, cell: object, mark: str | None) -> str:
    return cells.text_of(cells.number_of(role, cell, mark)).casefold()


def binary_column(table: DataTable, role: str) -> Codes:
    """1 or 0 for each of the complete rows."""
    words: dict[int, str] = {}
    for record in table.records(role):
        with table.at(record):
            words[record.row] = _word(role, record.cells[role], table.mark)
    words = {row: word for row, word in words.items() if word}
    answers = _named_answers(table, role, words) if table.options.successes or table.options.failures else ANSWERS
    results = np.zeros(len(table.rows), int)
    for row, word in words.items():
        if word not in answers:
            problem = f"{role} is {table.text_at(row, role)!r}; expected "
            if answers is not ANSWERS:
                raise table.error(row, problem + ", ".join(answers))
            texts = list(dict.fromkeys(table.text_at(each, role) for each in list(words)[:100]))[:8]
            texts.sort(key=lambda text: not suggests("successes", text))
            is_code = len(words) == 2  # as 1 and 2 are, while other numbers are counts or slips
            choices = [Answer(f"if {text} counts", {"success": text}) for text in texts if is_code or text[0].isalpha()]
            unaffected = [text for text in texts if _UNAFFECTED.fullmatch(text)]
            if len(words) == len(texts) > 2 and len(unaffected) == 1:
                others = [text for text in texts if text not in unaffected]
                choices.insert(0, Answer(f"if all but {unaffected[0]} count", {"success": others}))
            problem += "1 or 0, yes or no, true or false"
            if not choices:
                raise table.error(row, f"{problem} (or name a value with --success)")
            raise table.question(problem, [table.heading(role)], choices, row)
        results[row] = answers[word]
    return results[table.alike(role)]


def _named_answers(table: DataTable, role: str, words: dict[int, str]) -> dict[str, int]:
    """Beside one success, a third word may be a slip or "unknown", so the user says what it is."""
    successes, failures = (
        [_word(role, text, ".") for text in each] for each in (table.options.successes, table.options.failures)
    )
    if both := set(successes) & set(failures):
        raise InputError(f"{min(both)!r} is given both as a success and as a failure")
    rest = {word: row for row, word in reversed(words.items()) if word not in (*successes, *failures)}
    if not successes:
        return dict.fromkeys(failures, 0) | dict.fromkeys(list(rest)[-1:], 1)
    absent = [word for word in successes if word not in words.values() and not _occurs(table, role, word)]
    if len(absent) == len(successes):
        raise InputError(f"{table.name}: no row has the {role} {' or '.join(map(repr, table.options.successes))}")
    if absent:
        table.warn(f"no row has the {role} {' or '.join(map(repr, absent))}")
    if len(rest) > 1 and len(successes) == 1 and not failures:
        texts, heading = [table.text_at(row, role) for row in sorted(rest.values())], table.heading(role)
        answers = [
            Answer("if all of them are failures", {"failure": texts}),
            *(Answer(f"to leave out {text}", {"where": {f"{heading}!": text}}) for text in texts[1:4]),
        ]
        problem = f"{role} is {texts[1]!r}, beside {table.options.successes[0]} and {texts[0]}"
        raise table.question(problem, [heading], answers, sorted(rest.values())[1])
    return dict.fromkeys(successes, 1) | dict.fromkeys(failures or rest, 0)


def _occurs(table: DataTable, role: str, word: str) -> bool:
    """In a row that was left out; then it is no slip of the keyboard."""
    column = table.column(role)
    return word in {cells.text_of(cell).casefold().removesuffix(".0") for cell in column.pick(np.arange(column.size))}


def outcomes_of(table: DataTable, responses: Codes) -> dict[str, bool]:
    """What each word was counted as, where the user named some."""
    if not (table.options.successes or table.options.failures):
        return {}
    texts = {table.text_at(each.row, "response"): bool(responses[each.row]) for each in table.records("response")}
    return {text: outcome for text, outcome in texts.items() if text}


def blanks_in(table: DataTable, *roles: str) -> int:
    return sum(int(table.holds(role, cells.is_blank).sum()) for role in roles)
