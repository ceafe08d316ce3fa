"""Tables whose rows could be subjects, frequencies or counts. The reader does not pick: it asks."""

from collections.abc import Iterator

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, distinct, repeats
from lookup.readers.meaning.contents import counts_rows, numbers_as, numbers_in, texts_in
from lookup.readers.meaning.headings import FREQUENCY, RESPONSE, TRIALS, places_of, words
from lookup.readers.meaning.rows.groups import Groups
from lookup.readers.meaning.table import DataTable
from precompute.model.errors import InputError

_NUMBER = words("number num no nr cnt")  # of subjects, or a subject's own
_SIZES = tuple(name for name in TRIALS["trials"] if name != "size")  # a subject may have a size
_OR_SUBJECTS = Answer("if each row is one subject", {"columns": {"count": ""}})
_LEAST_IDS = 30
_MOST_TABULATED = 30  # distinct values
_LONGEST_TABULATION = 10_000  # rows


def confirm_frequencies(table: DataTable, groups: Groups) -> None:
    """Beside a response of 1, n = 50 says either that 50 subjects responded, or that 1 of 50 did."""
    heading = cells.heading_of(table.heading("count"))
    if "count" in table.options.headings or table.options.success is not None or heading.startswith(("freq", "_freq")):
        return
    if not _holds_counts(table, table.places["response"]):
        return
    answers = table.codes("response")
    is_plausible = bool(repeats(groups.cells).any()) and distinct(answers) <= 2
    if is_plausible and heading != "count":
        sizes = numbers_as(table, "count")
        are_tanks = table.options.pool or (len(table.unused()) > 0 and sizes.std() < 0.2 * sizes.mean())
        is_plausible = not are_tanks and _is_tabulation(table, groups, answers, table.places["count"])
    if not is_plausible:
        raise _undecided(table, table.heading("response"), table.heading("count"))


def confirm_pooled_counts(table: DataTable) -> None:
    """A table of frequencies under the headings success and n would add up to one success a group."""
    headings = [table.heading(role) for role in table.present("successes", "trials")]
    named = table.options.headings.keys() & {"successes", "trials"}
    if not named and places_of("", RESPONSE["response"][:6], headings) and places_of("", FREQUENCY["count"], headings):
        raise _undecided(table, headings[0], headings[1])


def _undecided(table: DataTable, response: str, number: str, *more: Answer) -> Question:
    counts = {"successes": response, "trials": number}
    answers = [
        Answer(f"if {response} counts the successes among {number} subjects", {"columns": counts}),
        Answer(f"if {number} is how many subjects had that {response}", {"columns": {"count": number}}),
    ]
    problem = f"{response} and {number} can be read in more than one way"
    return table.question(problem, [response, number], [*answers, *more])


def confirm_subjects(table: DataTable, groups: Groups, answers: Codes | None) -> None:
    """Before each row is taken for one subject: no unused column may look like a number of them.

    `answers` tell the rows' responses or patterns apart. Measurements have none, as theirs differ in any case.
    """
    if table.has("count") or "count" in table.options.headings:
        return
    for place in _suspects(table, groups, answers):
        is_explained = place in table.filter_columns() or (place == 0 and counts_rows(table, place))
        if is_explained or _is_an_id(table, place) or not _holds_counts(table, place):
            continue
        if table.has("response"):
            raise _undecided(table, table.heading("response"), table.headings[place], _OR_SUBJECTS)
        raise _frequency_or_not(table, place)


def _is_an_id(table: DataTable, place: int) -> bool:
    """Among so many frequencies some would be equal. The rows that were left out count too."""
    codes = table.whole_column(place).identities
    return len(codes) >= _LEAST_IDS and not repeats(codes).any()


def _suspects(table: DataTable, groups: Groups, answers: Codes | None) -> Iterator[int]:
    """By their headings, or because the rows are laid out like a table of frequencies."""
    taken = set(range(len(table.headings))) - table.unused().keys()
    sizes = [] if answers is None else places_of("trials", _SIZES, table.headings, taken)
    numbers = places_of("count", _NUMBER, table.headings, taken)
    others: list[int] = []
    if not table.has("subject"):
        yield from sizes
        yield from (place for place in numbers if repeats(combined(groups.cells, table.identities(place))).any())
        others += table.unused()
    if answers is not None and len(table.rows) <= _LONGEST_TABULATION:
        candidates = dict.fromkeys([*sizes, *numbers, *others])
        yield from (place for place in candidates if _is_tabulation(table, groups, answers, place))


def confirm_measurements(table: DataTable) -> DataTable:
    """Beside a measurement, a count may be its frequency, the size behind a mean, or another measurement."""
    if not table.has("count") or "count" in table.options.headings:
        return table
    if table.has("subject") or not _holds_counts(table, table.places["count"]):
        return table.without("count")
    raise _frequency_or_not(table, table.places["count"])


def _frequency_or_not(table: DataTable, place: int) -> Question:
    heading = table.label(place)
    frequency = Answer(f"if {heading} is how many subjects a row stands for", {"columns": {"count": heading}})
    is_likely = True
    if table.has("value"):  # a table of frequencies has few values, and no gaps
        has_gaps = np.isnan(numbers_in(table, place)).any()
        most_values = min(0.7 * len(table.glanced_rows()), _MOST_TABULATED)
        is_likely = not has_gaps and len(texts_in(table, table.places["value"])) < most_values
    answers = [frequency, _OR_SUBJECTS] if is_likely else [_OR_SUBJECTS, frequency]
    return table.question(f"{heading} could be the number of subjects that a row stands for", [heading], answers)


def _holds_counts(table: DataTable, place: int) -> bool:
    table = table.with_roles({"number": place})
    present = table.only(~table.holds("number", cells.is_missing))
    try:
        for record in present.records("number"):
            present.count(record, "number")
    except cells.AmbiguousNumberError:
        return True
    except InputError:
        return False
    return len(present.rows) > 0


def _is_tabulation(table: DataTable, groups: Groups, answers: Codes, numbers: int) -> bool:
    """Whether each answer has one row in a group, or in each stratum that the other columns make of it."""
    if not repeats(combined(groups.cells, answers)).any():
        return True
    strata = groups.cells
    for place in table.unused().keys() - {numbers}:
        strata = combined(strata, table.identities(place))
        if 3 * repeats(strata).sum() < len(strata):  # most strata would have a single row
            return False
    return not repeats(combined(strata, answers)).any()
