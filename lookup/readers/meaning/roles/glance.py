"""What a glance shows of a column for which a role may be proposed."""

from functools import cached_property

import numpy as np

from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Floats, dense, distinct, in_runs
from lookup.readers.meaning.contents import MOST_COLUMNS, are_counts, counts_rows, numbers_in
from lookup.readers.meaning.headings import suggests
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.table import DataTable

WORD = 4  # the points for a word of a heading; all other points are weighed against it

Proposal = tuple[float, Answer]  # with its points, which only order the answers


class Glance:
    def __init__(self, table: DataTable, place: int) -> None:
        self.table = table
        self.place = place
        self.name = table.label(place)
        self.heading = table.headings[place]
        column = table.glance(place)
        self.is_known = ~np.array([cells.is_missing(text) for text in column.texts], bool)[column.codes]
        self.levels: Codes = dense(column.identities)
        self.sizes = np.bincount(self.levels)
        self.texts = list(dict.fromkeys(column.texts[code] for code in column.codes[self.is_known].tolist()))

    @cached_property
    def numbers(self) -> Floats:
        """By row; NaN where a cell is no number."""
        return numbers_in(self.table, self.place)

    @cached_property
    def known_numbers(self) -> Floats:
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def is_numeric(self) -> bool:
        return bool(len(self.known_numbers) > 0.8 * self.is_known.sum())

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and are_counts(self.known_numbers)

    @property
    def is_flag(self) -> bool:
        """Whether it holds just 0 and 1."""
        return self.is_whole and bool(self.known_numbers.max() <= 1)

    @cached_property
    def is_serial(self) -> bool:
        """Whether its numbers are 1, 2, 3 and so on, each about equally often."""
        values, sizes = np.unique(self.known_numbers, return_counts=True)
        if len(values) < 2:
            return False
        return bool(values[0] >= 1 and (np.diff(values) == 1).all() and sizes.max() <= 2 * sizes.min())

    @cached_property
    def counts_rows(self) -> bool:
        return counts_rows(self.table, self.place)

    @property
    def stands_in_runs(self) -> bool:
        return in_runs(np.zeros_like(self.levels), self.levels)

    def varies_within(self, groups: "Glance") -> bool:
        return distinct(groups.levels, self.levels) > len(groups.sizes)

    def is_a_label_in(self, groups: "Glance") -> bool:
        """Whether it just numbers the groups, or their many rows have its levels in runs, as no outcome would."""
        parts = dense(groups.levels, self.levels)
        count = int(parts.max()) + 1
        if self.is_serial and count == len(groups.sizes) and 2 * count < len(parts):
            return True
        return len(parts) > 5 * count and in_runs(groups.levels, parts)

    def divides_evenly(self, groups: "Glance") -> bool:
        """Whether each of its levels comes equally often in every group, as those of a design do."""
        sizes = np.zeros((len(groups.sizes), len(self.sizes)))
        np.add.at(sizes, (groups.levels, self.levels), 1)
        is_usual = (sizes == np.median(sizes, axis=0)) & (sizes > 0)
        return sizes.size >= 6 and bool(is_usual.mean() > 0.8)

    def suggests(self, *roles: str) -> bool:
        return any(suggests(role, self.heading) for role in roles)

    def points(self, role: str, *unlikely: str) -> float:
        """Return those for its heading, less those for its gaps. `unlikely` are kinds of columns."""
        points = -3 * float(1 - self.is_known.mean())
        if not self.heading:
            return points - WORD
        if self.suggests(role):
            return points + (WORD / 2 if role == "value" else WORD)
        return points - WORD if kind_of(self.heading) in unlikely else points


def glances(table: DataTable) -> list[Glance]:
    """Return one for each column that is not empty."""
    columns = (Glance(table, place) for place in range(min(len(table.headings), MOST_COLUMNS)))
    return [column for column in columns if column.texts]


def share_between(groups: Codes, values: Floats) -> float:
    """Return the share of the variance of these values that lies between the groups."""
    known = np.isfinite(values)
    groups = groups[known]
    values = values[known] / (np.abs(values[known]).max(initial=0) or 1)
    if not known.any() or not values.var():
        return 0.0
    means = np.bincount(groups, values)[groups] / np.bincount(groups)[groups]
    return float(means.var() / values.var())
