"""Where the headings do not say which column has a role, the cells propose some. A proposal is only ever a question.

Each candidate gets points for what its cells look like, and for a word of its heading. They only order the answers.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations

import numpy as np

from lookup.groups.names import ranks_of
from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Floats
from lookup.readers.meaning.contents import counts_rows, numbers_in
from lookup.readers.meaning.doses import amount_of
from lookup.readers.meaning.factors import dense, in_runs
from lookup.readers.meaning.groups import is_no_dose
from lookup.readers.meaning.header import candidates_for
from lookup.readers.meaning.headings import DOSE, GROUP, Layout, places_named, places_of, suggests
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.neighbours import without_neighbours
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.table import DataTable
from precompute.model.limits import MAX_ARMS

_MOST_ANSWERS = 5
_MOST_COLUMNS = 200  # that are looked at
_WORD = 4  # the points for a heading's word

_DESIGN = ("time", "cluster", "member", "stratum", "experiment")  # kinds of columns that are no outcome
_GROUPING = GROUP | DOSE
_BEFORE_TREATMENT = re.compile(r"(?i)(\b|_)(base(line)?|pre|before|initial|start)(\b|_)")

Proposal = tuple[float, Answer]


class _Column:
    """What a glance shows of a column."""

    def __init__(self, table: DataTable, place: int) -> None:
        self.table = table
        self.place = place
        self.name = table.label(place)
        self.heading = table.headings[place]
        column = table.glance(place)
        texts = column.texts
        self.is_known = ~np.array([cells.is_missing(text) for text in texts], bool)[column.codes]
        self.levels: Codes = dense(column.identities())
        self.texts = list(dict.fromkeys(texts[code] for code in column.codes[self.is_known].tolist()))

    @cached_property
    def numbers(self) -> Floats:
        return numbers_in(self.table, self.place)

    @property
    def is_numeric(self) -> bool:
        return bool(self.texts) and np.isfinite(self.numbers).sum() > 0.8 * self.is_known.sum()

    @property
    def is_whole(self) -> bool:
        known = self.numbers[np.isfinite(self.numbers)]
        return self.is_numeric and bool(((known >= 0) & (known == known.round())).all())

    @property
    def is_count(self) -> bool:
        """Whether its numbers are 1, 2, 3 and so on, each about equally often."""
        known, sizes = np.unique(self.numbers[np.isfinite(self.numbers)], return_counts=True)
        return len(known) > 1 and known[0] >= 1 and bool((np.diff(known) == 1).all()) and sizes.max() <= 2 * sizes.min()

    @property
    def is_uneven(self) -> bool:
        """Whether its levels recur unevenly and in no order, as results do. A control may be larger than the doses."""
        sizes = np.sort(np.bincount(self.levels))
        return bool(sizes[-2] > 2 * sizes[0]) and not in_runs(np.zeros_like(self.levels), self.levels)

    def is_a_label_in(self, groups: "_Column") -> bool:
        """Whether it just numbers the groups, or their many rows have its levels in runs, as no outcome would."""
        parts = dense(groups.levels, self.levels)
        if self.is_count and parts.max() == groups.levels.max() < len(parts) / 2:
            return True
        return len(parts) > 5 * (parts.max() + 1) and in_runs(groups.levels, parts)

    def points(self, role: str, *unlikely: str) -> float:
        """Return those for its heading, less those for its gaps. `unlikely` are kinds of columns."""
        points = -3 * (1 - self.is_known.mean()) - _WORD * (not self.heading)
        if suggests(role, self.heading):
            return float(points + (_WORD / 2 if role == "value" else _WORD))
        return float(points - _WORD) if kind_of(self.heading) in unlikely else float(points)

    def explained_by(self, groups: Codes, values: Floats) -> float:
        """Return the share of the variance of these values that lies between the groups."""
        known = np.isfinite(values)
        groups = groups[known]
        values = values[known] / (np.abs(values[known]).max(initial=0) or 1)
        if not known.any() or not values.var():
            return 0.0
        means = np.bincount(groups, values)[groups] / np.bincount(groups)[groups]
        return float(means.var() / values.var())


class RolesQuestion(Question):
    """It keeps the headings that were found."""

    headings: Sequence[str] = ()


def ask_for_roles(table: DataTable, layouts: Sequence[Layout]) -> Question | None:
    """Return the question for the groups or, once those are known, for the outcome. None if nothing could be it."""
    roles = {role for layout in layouts for role in layout.required}
    if "group" not in roles or not len(table.rows) or not _has_the_named_columns(table):
        return None
    options = table.options
    headings = list(table.headings)
    reserved = {place for name in options.reserved("value") for place in places_named(name, headings)}
    columns = [column for column in _columns(table) if column.place not in reserved]
    known = [place for role in _GROUPING for place in candidates_for(role, _GROUPING[role], headings, options)]
    if known:
        problem = "no heading says which column holds the outcome"
        beside = without_neighbours(replace(table, places={"group": known[0]})).beside
        others = [column for column in columns if column.place not in {*known, *beside}]
        proposals = list(_outcomes(others, _Column(table, known[0]), roles))
    else:
        problem = "no heading says which column holds the groups or the doses"
        named = {place for name in options.headings.values() if name for place in places_named(name, headings)}
        proposals = list(_groups([column for column in columns if column.place not in named]))
        if "value" in roles and not options.wide and not named:
            proposals += _columns_as_groups(columns)
    if not proposals:
        return None
    proposals.sort(key=lambda proposal: -proposal[0])
    answers = [
        replace(answer, is_last_resort=points < -_WORD / 2)
        for points, answer in proposals[:_MOST_ANSWERS]
        if points > proposals[0][0] - 2 * _WORD
    ]
    found = ", ".join(cells.abridged(heading) for heading in headings if heading)
    if table.sheet is not None:
        found += f" on the sheet {table.sheet}"
    question = RolesQuestion(f"{table.name}: {problem}; found {found}", [], answers)
    question.headings = headings
    return question


def refuse_unfit_counts(table: DataTable, layouts: Sequence[Layout]) -> None:
    """Where a heading like success stands over shares, offer the columns that could hold the counts."""
    if "successes" not in table.places or "successes" in table.options.headings:
        return
    numbers = numbers_in(table, table.places["successes"])
    if 2 * np.count_nonzero(numbers % 1 > 0) <= len(numbers):  # a slip is for an error to name
        return
    question = ask_for_roles(table, layouts)
    if question is not None:
        heading = table.heading("successes")
        raise table.question(f"{heading} holds fractions, and successes must be whole", [heading], question.answers)


def _has_the_named_columns(table: DataTable) -> bool:
    """Whether the columns that the user names are there, and that of the groups is not taken for clusters."""
    options = table.options
    taken = [name for name in options.breakdown_roles.values() if name in options.reserved("group")]
    headings = [heading for heading in table.headings if heading not in taken]
    is_lost = any(places_of(role, names, taken) for role, names in _GROUPING.items())
    if is_lost and not any(places_of(role, names, headings) for role, names in _GROUPING.items()):
        return False
    return all(places_named(name, table.headings) for name in options.headings.values() if name)


def _columns(table: DataTable) -> list[_Column]:
    """Those that are not empty."""
    columns = (_Column(table, place) for place in range(min(len(table.headings), _MOST_COLUMNS)))
    return [column for column in columns if column.texts]


def holds_data(table: DataTable) -> bool:
    """Whether some column could hold groups, and another their outcome, as those of a cover sheet could not."""
    filled = [column for column in _columns(table) if column.is_known.mean() > 0.5 and len(column.texts) > 1]
    outcomes = [column for column in filled if column.is_numeric or 2 * len(column.texts) < len(column.levels)]
    return len(filled) > 1 and bool(outcomes)


def _groups(columns: list[_Column]) -> Iterator[Proposal]:
    """A group's column has few levels, of like size; best, one of them is a control, or the dose 0."""
    for column in columns:
        if not 2 <= len(column.texts) <= MAX_ARMS + 1:
            continue
        sizes = np.bincount(column.levels)
        points = column.points("group", "time", "cluster", "member", "note", "stratum", "covariate", "measure", "key")
        points += not column.is_numeric and sizes.min() > 1
        points += sizes.max() <= 3 * sizes.min()
        points += sizes.min() > 1
        points -= 2 * _WORD * any(suggests(role, column.heading) for role in ("successes", "failures", "trials"))
        amounts = [amount_of(column.table, text) for text in column.texts]
        is_dose = sum(amount is not None for amount in amounts) > max(0.7 * len(amounts), 1)
        if any(re.search(r"[^\W\d_]{2}", text) and is_no_dose(text) for text in column.texts):
            points += _WORD
        elif is_dose and 0 in amounts:
            points += 2
        if is_dose and not column.is_count and len(amounts) > 2:
            points += 1.5
        if column.is_count or counts_rows(column.table, column.place):
            points -= 1
        steps = np.diff(column.numbers[np.isfinite(column.numbers)])
        if 2 * len(sizes) > len(column.levels) and min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 4:
            points -= _WORD  # doses that seldom recur stand in order
        if column.is_numeric and column.is_uneven:
            points -= _WORD
        points -= column.place / 100
        if is_dose and not column.is_count:
            yield points, Answer(f"if {column.name} is the dose", {"columns": {"score": column.name}})
        else:
            points += len(ranks_of(column.texts)) > 1
            yield points, Answer(f"if {column.name} names the groups", {"columns": {"group": column.name}})


def _columns_as_groups(columns: list[_Column]) -> Iterator[Proposal]:
    """Groups side by side hold numbers of like size, beside at most a label for each row."""
    measured = [column for column in columns if column.is_numeric and not counts_rows(column.table, column.place)]
    sizes = [np.nanmedian(np.abs(column.numbers)) for column in measured]
    is_long = any(2 * len(column.texts) <= column.is_known.sum() for column in columns if not column.is_numeric)
    if len(measured) > 1 and not is_long:
        points = 2.5 if max(sizes) <= 5 * min(sizes) else -1
        yield points, Answer("if each column holds the values of a group", {"wide": "columns"})


def _outcomes(columns: list[_Column], groups: _Column, roles: set[str]) -> Iterator[Proposal]:
    """Those that agree with the roles that the user has named."""
    columns = [
        column for column in columns if not counts_rows(column.table, column.place) or column.points("successes") > 0
    ]
    proposals: list[Proposal] = []
    if "successes" in roles:
        proposals += _counts([column for column in columns if column.is_numeric], groups)
    if "response" in roles:
        proposals += _responses(columns, groups)
    if "value" in roles:
        proposals += _measurements([column for column in columns if column.is_numeric], groups)
    if "mean" in roles:
        proposals += _summaries([column for column in columns if column.is_numeric])
    table = groups.table
    named = {
        role: name
        for role, name in table.options.headings.items()
        if name and role not in ("group", "score", "subject")
    }
    for points, answer in proposals:
        chosen = answer.options.get("columns", {})
        if all(
            role in chosen and table.place_of(chosen[role]) in places_named(name, table.headings)
            for role, name in named.items()
        ):
            yield points, answer


def _counts(columns: list[_Column], groups: _Column) -> Iterator[Proposal]:
    """Two columns of whole numbers: one never above the other, or both with much the same sum in every row."""
    unlikely = (*_DESIGN, "note", "covariate", "measure")
    whole = [column for column in columns if column.is_whole]
    by_row = np.array([column.numbers for column in columns])
    labels = [column for column in whole if column.is_a_label_in(groups)]
    for one, other in permutations(whole, 2):
        known = np.isfinite(one.numbers + other.numbers)
        x = one.numbers[known]
        n = other.numbers[known]
        if not known.any() or (len(one.texts) < 2 and one.points("successes") <= 0):
            continue
        points = one.place / 100 - 2 * one.is_count - 2 * other.is_count  # of several days, the last
        points -= _WORD * (x.max() <= 1)  # more likely a response
        if one in labels:
            points -= 2 * _WORD
        if (x <= n).mean() > 0.95 and (x < n).any() and n.max() > 1 and (n > 0).mean() > 0.8:
            points_of_n = other.points("trials", *unlikely) + (2 if n.std() < 0.35 * n.mean() else -1)
            points_of_n -= _WORD * (suggests("successes", other.heading) or suggests("failures", other.heading))
            points_of_n += one.explained_by(groups.levels[known], x / np.maximum(n, 1))
            points_of_n += _points_for_derived(x, n, by_row[:, known])
            if suggests("failures", one.heading):
                roles = {"failures": one.name, "trials": other.name}
                meaning = f"if {one.name} counts the unaffected among {other.name}"
                yield points + points_of_n + _WORD - 1, Answer(meaning, {"columns": roles})
            roles = {"successes": one.name, "trials": other.name}
            meaning = f"if {one.name} counts the affected among {other.name}"
            yield points + points_of_n + one.points("successes", *unlikely), Answer(meaning, {"columns": roles})
        is_steady = (x + n).std() < 0.5 * min(x.std(), n.std())
        if is_steady or (suggests("successes", one.heading) and suggests("failures", other.heading)):
            points += one.points("successes", *unlikely) + other.points("failures", *unlikely) + 2 * is_steady
            meaning = f"if {one.name} counts the affected, and {other.name} the others"
            yield points - 0.5, Answer(meaning, {"columns": {"successes": one.name, "failures": other.name}})


def _points_for_derived(x: Floats, n: Floats, columns: Floats) -> float:
    """People work out the share and the remainder from the right two columns, and leave them in the table."""
    if len(np.unique(x)) < 3:
        return 0
    shares = x / np.maximum(n, 1)
    points = 0.0
    for derived, tolerance in ((n - x, 0), (shares, 0.0051), (100 * shares, 0.51)):
        if (np.abs(columns - derived) <= tolerance).all(axis=1).any() and not np.allclose(derived, x):
            points += _WORD
    return points


def _responses(columns: list[_Column], groups: _Column) -> Iterator[Proposal]:
    """A column of two words, or a few, that varies within the groups."""
    for column in columns:
        is_short = len(column.texts) == 2 or (len(column.texts) in (1, 3, 4) and not column.is_numeric)
        if not is_short or dense(groups.levels, column.levels).max() == groups.levels.max():
            continue
        points = column.points("response", *_DESIGN, "note", "covariate", "key")
        if any(suggests("successes", text) or suggests("failures", text) for text in column.texts):
            points += _WORD
        points += all(text.casefold() in ANSWERS for text in column.texts)
        points += 2 * column.explained_by(groups.levels, (column.levels == 0).astype(float))
        points -= len(column.texts) != 2
        yield (
            points,
            Answer(f"if a row is a subject, and {column.name} its response", {"columns": {"response": column.name}}),
        )


def _measurements(columns: list[_Column], groups: _Column) -> Iterator[Proposal]:
    """Numbers that vary within the groups, and the more irregularly the better."""
    if groups.levels.max() + 1 == len(groups.levels):
        are_counts = any(suggests(role, each.heading) for each in columns for role in ("successes", "trials", "sd"))
        if len(columns) > 1 and not are_counts and not groups.table.options.wide and groups.place == 0:
            yield 0, Answer("if each row holds the values of a group", {"wide": "rows"})
        return
    for column in columns:
        if dense(groups.levels, column.levels).max() == groups.levels.max():
            continue
        points = column.points("value", *_DESIGN, "covariate")
        points -= _WORD * bool(re.search(r"(?i)(\b|_)(id|code)$", column.heading))
        points += kind_of(column.heading) == "measure"
        if _BEFORE_TREATMENT.search(column.heading):
            points -= _WORD
        points += 2 * len(column.texts) / len(column.levels) + 2 * (not column.is_whole) - 3 * column.is_count
        points += _WORD * column.explained_by(groups.levels, column.numbers)
        sizes = np.bincount(column.levels)
        if column.is_whole and (sizes[column.levels] == np.median(sizes)).mean() > 0.8 and np.median(sizes) > 1:
            points -= _WORD  # each number comes equally often, as ids and times do
        if column.name != column.heading:  # of two blocks side by side, the one that these groups head
            points += 3 * (column.place == groups.place + 1)
        yield points, Answer(f"if {column.name} is the measurement", {"columns": {"value": column.name}})


def _summaries(columns: list[_Column]) -> Iterator[Proposal]:
    """The cells cannot tell a standard deviation from a standard error, so its heading has to."""
    sizes = [column for column in columns if column.is_whole and suggests("trials", column.heading)]
    for sd in (column for column in columns if suggests("sd", column.heading)):
        means = [column for column in columns if column.place < sd.place and column not in sizes]
        for size in sizes[:2] if means else ():
            roles = {"mean": means[-1].name, "sd": sd.name, "trials": size.name}
            meaning = f"if {means[-1].name} is the mean of {size.name} subjects, and {sd.name} their deviation"
            yield 2 * _WORD, Answer(meaning, {"columns": roles})
