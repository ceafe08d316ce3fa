"""How a column without a role divides the rows of the groups. Nothing here looks at a heading's words."""

import re
from functools import cached_property

import numpy as np

from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, Floats, Mask, dense, distinct, first_rows, in_runs, repeats
from lookup.readers.meaning.contents import numbers_of
from lookup.readers.meaning.structure.scatter import CLEARLY, Rows, means_by

_MOST = 0.8  # the share that counts as nearly all
_LEAST_RISES = 7  # by chance, so many rises without a fall come once in 128 times
_NUMBERED = re.compile(r"(.*?)(\d+|(?<![^\W\d_])[^\W\d_])")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_DATE = re.compile(r"\d{1,4}([-/.])(\d\d?|[^\W\d]{3})\1\d{2,4}([ T].*)?|(19|20)\d\d[01]\d[0-3]\d")
_OCCASION = re.compile(
    r"(?i)(pre|post)[ -]?(dose|test|treatment)?|before|after|baseline|(day|week|month|visit|hour)[ _]?-?\d+"
    r"|\d+ ?(h|hrs?|hours?|d|days?|wks?|weeks?|min|hpf|dpf)|m?itt|pp|fas|per[ -]protocol|safety"
)
_LATEST = 3000  # larger numbers are ids, not minutes or years
_MOST_SHOWN = 5  # levels


class Factor:
    """A column without a role. Its distinct cells are its *levels*. A *part* is a group's rows with one level."""

    def __init__(self, rows: Rows, place: int) -> None:
        self.rows = rows
        self.place = place
        self.name = rows.table.label(place)  # for an option
        self.heading = rows.table.heading_at(place)
        self.levels = dense(rows.table.identities(place))

    # What its cells are

    @cached_property
    def texts(self) -> list[str]:
        """Each level as it is written."""
        return self.rows.table.levels(self.place)

    @cached_property
    def is_missing(self) -> Mask:
        """By level."""
        return np.array([cells.is_missing(text) for text in self.texts])

    @cached_property
    def known_texts(self) -> list[str]:
        return [text for text in self.texts if not cells.is_missing(text)]

    @cached_property
    def numbers(self) -> Floats | None:
        """By level, if all that are not missing are numbers, and no dates like 20240131."""
        if self.known_texts and all(map(_DATE.fullmatch, self.known_texts)):
            return None
        numbers = numbers_of(self.rows.table, [text.removesuffix("%") for text in self.texts])
        return numbers if np.isfinite(numbers[~self.is_missing]).all() else None

    @cached_property
    def ranks(self) -> Codes:
        """By level, its place in the order of its number or date, or else of the rows. Missing cells come first."""
        numbers = np.arange(len(self.texts)) if self.numbers is None else self.numbers
        if self.is_dates and all(text[:4].isdigit() for text in self.known_texts):  # with the year first
            numbers = np.argsort(self.texts).argsort()
        return np.where(self.is_missing, -np.inf, numbers).argsort(kind="stable").argsort()

    @property
    def has_gaps(self) -> bool:
        """Whether many cells are missing, as those of a note are."""
        return bool(self.is_missing[self.levels].mean() > 1 - _MOST)

    @property
    def has_fractions(self) -> bool:
        return self.numbers is not None and bool((self.numbers % 1 > 0).any())

    @property
    def is_words(self) -> bool:
        return self.numbers is None and not self.has_gaps

    @cached_property
    def is_serial(self) -> bool:
        """Whether its levels are 1, 2, 3 or A, B, C or I, II, III, perhaps after a word, as those of replicates are."""
        known = self.known_texts
        if self.numbers is not None:
            steps = np.diff(np.unique(self.numbers[~self.is_missing]))
            return bool(len(steps) and (steps == 1).mean() >= _MOST)
        if len(known) > 1 and {text.casefold() for text in known} == set(_ROMAN[: len(known)]):
            return True
        if all(len(text) == 1 for text in known):
            return min(known) in "Aa" and ord(max(known)) - ord(min(known)) <= len(known)
        matches = [match for text in known if (match := _NUMBERED.fullmatch(text))]
        stems = {match[1] for match in matches}
        return len(matches) == len(known) > 1 and (len(stems) == 1 or 3 * len(stems) <= len(known))

    @property
    def is_dates(self) -> bool:
        return self.is_words and all(map(_DATE.fullmatch, self.known_texts))

    @property
    def names_occasions(self) -> bool:
        """Whether its cells are like pre and post, or day 7: occasions on which the same subjects are counted."""
        return all(map(_OCCASION.fullmatch, self.texts))

    def levels_among(self, kept: Mask) -> list[int]:
        return list(dict.fromkeys(self.levels[kept].tolist()))

    @property
    def control_levels(self) -> list[int]:
        return self.levels_among(self.rows.is_control)

    @property
    def treated_levels(self) -> list[int]:
        return self.levels_among(~self.rows.is_control)

    def shown(self, levels: list[int] | None = None) -> str:
        """Return some of these levels, or of all, for a message."""
        texts = self.texts if levels is None else [self.texts[level] for level in levels]
        if len(texts) > _MOST_SHOWN:
            texts = [*texts[:3], "..."]
        return ", ".join(text or "blank" for text in texts)

    # How it divides the rows

    @cached_property
    def parts(self) -> Codes:
        return dense(self.rows.groups, self.levels)

    @cached_property
    def sizes(self) -> Codes:
        """The number of rows in each part."""
        return np.bincount(self.parts)

    @cached_property
    def parts_by_group(self) -> Codes:
        return np.bincount(self.rows.groups[~repeats(self.parts)])

    @cached_property
    def count_by_finding(self) -> int:
        """The number of levels, of which each finding has its own."""
        return distinct(self.rows.findings, self.levels)

    @property
    def divides_groups(self) -> bool:
        return len(self.sizes) > self.rows.count

    @cached_property
    def divided(self) -> Mask:
        """The rows of the groups that it divides."""
        return np.asarray(self.parts_by_group[self.rows.groups] > 1)

    @cached_property
    def repeats_in_parts(self) -> bool:
        """Whether it divides groups, and most of their rows have company in their part."""
        return self.divides_groups and bool((self.sizes[self.parts[self.divided]] > 1).mean() > 0.6)

    @cached_property
    def _sharing(self) -> Codes:
        """For each row, the number of groups of its finding that have its level."""
        own = dense(self.rows.findings, self.levels)
        return np.bincount(own, ~repeats(self.parts))[own]

    @cached_property
    def is_nested(self) -> bool:
        """Whether each level is inside one group, as a tank or a subject is."""
        return not self.has_gaps and bool((self._sharing[~self.is_missing[self.levels]] == 1).mean() > 0.9)

    @cached_property
    def is_crossed(self) -> bool:
        """Whether the groups have the same levels, as they have the same days."""
        groups = np.bincount(self.rows.findings, ~repeats(self.rows.groups))[self.rows.findings]
        return bool((self._sharing == groups).mean() > _MOST)

    @property
    def _is_crossed_beside_the_control(self) -> bool:
        """Whether the treated groups have the same levels, and share one control."""
        treated = ~self.rows.is_control
        if self.divided[~treated].any() or distinct(self.rows.groups[treated]) < 2:
            return False
        return not treated.all() and Factor(self.rows.only(treated), self.place).is_crossed

    def _has_parts_within(self, share: float, rows: float = np.inf) -> bool:
        """Whether nearly all the parts of a group miss its usual size by no more than this share, and so many rows."""
        usual = (np.bincount(self.rows.groups) / self.parts_by_group)[self.rows.groups]
        is_usual = np.abs(self.sizes[self.parts] - usual) <= np.minimum(share * usual, rows)
        return self.divides_groups and bool(is_usual[self.divided].mean() > _MOST)

    @cached_property
    def is_balanced(self) -> bool:
        """Whether the parts of a group are about equally large."""
        return self._has_parts_within(0.3)

    @cached_property
    def stands_in_runs(self) -> bool:
        return in_runs(self.rows.groups, self.parts)

    @property
    def runs(self) -> int:
        """The number of runs of rows with one level."""
        return int(np.count_nonzero(np.diff(self.levels))) + 1

    @property
    def depth(self) -> tuple[bool, int, int]:
        """Sorts the factors of a design from the outermost, which has the fewest runs. Fractions are no labels."""
        return self.has_fractions, self.runs, len(self.sizes)

    @property
    def is_contiguous(self) -> bool:
        """Whether the rows of each level stand together in the table."""
        return self.runs == len(self.texts)

    @cached_property
    def is_planned(self) -> bool:
        """Whether its levels may have been chosen, not measured: its parts are of like size, or stand in runs."""
        if self.has_gaps or not self.divides_groups:
            return False
        if not self.repeats_in_parts:
            return self.is_balanced and (self.is_crossed or self._is_crossed_beside_the_control)
        is_few = self.sizes[self.parts[self.divided]].mean() < 3
        if self.numbers is not None and is_few:  # a few equal numbers prove nothing, unless they form a pattern
            return self.is_balanced and (self.is_crossed or self.is_nested)
        return self.is_balanced or self.stands_in_runs

    @property
    def is_surely_planned(self) -> bool:
        """Whether chance would hardly lay it out so. Any yes or no may happen to split the subjects about evenly."""
        return self.is_planned and (self.stands_in_runs or self._has_parts_within(0.1, rows=1) or len(self.texts) > 3)

    @property
    def ends_in_survivors(self) -> bool:
        """Whether its last level has far more rows than any other, as times of death do. Records of visits thin out."""
        *earlier, last = np.bincount(self.ranks[self.levels])
        return bool(last > 2 * max(earlier, default=last))

    def divides_as(self, other: "Factor") -> bool:
        """Whether it makes the same parts, as a date does with its day."""
        return other.rows is self.rows and np.array_equal(self.parts, other.parts)

    def runs_through(self, outer: "Factor") -> bool:
        """Whether each part of the outer column has the same levels of this one, as a subject has its days."""
        if self is outer or self.rows is not outer.rows or not (self.is_crossed and self.divides_groups):
            return False
        count = distinct(outer.parts, self.levels)
        is_once = count > 0.9 * len(self.levels) or (self.is_planned and count >= 2 * len(outer.sizes))
        return is_once and count > len(outer.sizes) and not self.has_gaps and not self.restates_outcome

    # What it has to do with the outcome

    @cached_property
    def restates_outcome(self) -> bool:
        """Whether a level tells the outcome, in whichever group it is."""
        if self.rows.outcome is None:
            return False
        values = self.rows.outcome.values
        if (values != values[first_rows(dense(self.rows.findings, self.levels))]).any():
            return False
        # A subject's id tells its outcome too, if that stands in each of its rows.
        return not self.is_nested or not (self.rows.is_rate or self.numbers is None or self.is_serial)

    @cached_property
    def shift_pvalue(self) -> float:
        """That of one shift for each level, the same in every group."""
        freedom = min(self.count_by_finding - self.rows.finding_count, len(self.sizes) - self.rows.count)
        return self.rows.pvalue(dense(self.rows.findings, self.levels), freedom)

    @cached_property
    def parts_pvalue(self) -> float:
        """That of a mean of its own for each part."""
        return self.rows.pvalue(self.parts, len(self.sizes) - self.rows.count)

    @property
    def pvalue(self) -> float:
        """That of any difference between the parts of a group."""
        apart = self.parts_pvalue if self.repeats_in_parts else 1.0
        return min(apart, self.shift_pvalue) if self.is_crossed else apart

    @property
    def differs(self) -> bool:
        return self.pvalue < CLEARLY

    @property
    def difference(self) -> str:
        """That its parts differ, in words."""
        pvalue = f"p = {self.pvalue:.1g}" if self.pvalue > 1e-6 else f"p < {CLEARLY}"
        return f"a group's rows differ by {self.name} ({self.shown()}: {pvalue})"

    @cached_property
    def has_trend(self) -> bool:
        """Whether the parts of a group move one way with its levels, as weights or running totals do with time."""
        if self.rows.outcome is None or not all(re.search(r"\d", text) for text in self.texts):
            return False
        firsts = np.flatnonzero(~repeats(self.parts))
        firsts = firsts[np.lexsort((self.ranks[self.levels[firsts]], self.rows.groups[firsts]))]
        means = means_by(self.parts, self.rows.residuals, self.rows.outcome.sizes)[firsts]
        steps = np.diff(means)[np.diff(self.rows.groups[firsts]) == 0]
        fewer, more = sorted([int((steps > 1e-9).sum()), int((steps < -1e-9).sum())])
        return more >= _LEAST_RISES + 4 * fewer

    @property
    def is_a_time(self) -> bool:
        """Whether the cells suggest one: they name occasions, are amounts such as 24, 48 and 96, or bring a trend."""
        are_amounts = False
        if self.numbers is not None and not self.is_serial:
            known = self.numbers[~self.is_missing]
            are_amounts = bool((known <= _LATEST).all() and (known == known.round(2)).all())
        return self.names_occasions or are_amounts or (self.has_trend and len(self.texts) > 2)

    @property
    def is_a_course(self) -> bool:
        """Whether the outcome grows with this time, or it starts before the treatment, so that a mean would dilute."""
        return self.has_trend or self.names_occasions or (self.numbers is not None and 0 in self.numbers)
