"""Doubts that a heading suggests. These only ever warn: what stops an analysis must not wait for a known word."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from lookup.groups import doubts
from lookup.groups.names import folded
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Mask
from lookup.readers.meaning.contents import YES_OR_NO, numbers_as, numbers_in
from lookup.readers.meaning.headings import DEATHS, FAILURES, SURVIVORS, bare, words
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.structure import remedies
from lookup.readers.meaning.structure.columns import OtherColumns
from lookup.readers.meaning.structure.factors import Factor
from lookup.readers.meaning.table import DataTable

_LEFT_OUT = re.compile(r"(is_)?(exclu(de|ded|sion)|outlier|invalid|omit(ted)?)(_?(flag|fl))?\??")
_KEPT = re.compile(r"(is_)?(include|included|valid|evaluable|emergent|treatment_emergent)(_?(flag|fl))?\??|trtemfl")
_POPULATION = re.compile(r"(itt|fas|saf|pprot|eff)_?(flag|fl)|itt")
_UNCLEAR = re.compile(r"date|^(min|t|d|h|hr)$")  # as times
_APART = re.compile(r"\b(recovery|satellite|interim|toxicokinetic|tk)\b")
_SHARED_FATE = words("tank litter dam vessel beaker flask jar aquarium cluster sample")
_OTHER_SUBJECTS = words("sex gender species strain study studyid experiment generation")
_OTHER_ITEM = words("substance compound chemical product test_item test_substance test_article")
_PARTS_OF_A_COUNT = words("grade severity cause")  # their rows share one denominator


def doubt_headings(columns: OtherColumns, settled: Sequence[Factor]) -> list[Factor]:
    """Warn of the columns that are not yet settled, and return those in which a group's subjects differ."""
    mixed = []
    for factor in columns.factors:
        if factor in settled or factor.place not in columns.table.unused():
            continue
        if not factor.divides_groups:
            _warn_of_confounding(factor, as_doses=columns.as_doses)
        elif _doubt_parts(columns, factor):
            mixed.append(factor)
    return mixed


def _doubt_parts(columns: OtherColumns, factor: Factor) -> bool:
    """Doubt the parts of the groups if the heading gives cause, and return whether it names a factor at all."""
    table = columns.table
    heading = factor.heading
    kind = kind_of(heading)
    splits_a_count = cells.heading_of(heading) in _PARTS_OF_A_COUNT and not columns.has_subjects
    if kind == "time" and factor.is_crossed and factor.is_planned and "date" not in heading.casefold():
        problem = f"a group's rows differ in {heading}, a time, but were taken together"
        table.doubt(problem, [heading], remedies.for_a_time(factor))
    elif remedies.could_be_a_lifetime(factor):
        doubt = f"a group's subjects differ in {heading}, a time, which this analysis ignores"
        for answer in remedies.allowing_for(factor):
            doubt += f"; if it is that of death, {answer.typed} allows for it"
        table.warn(doubt)
    elif kind in ("key", "experiment") or splits_a_count:
        problem = f"a group's rows differ in {heading}, but were taken together"
        table.doubt(problem, [heading], remedies.for_a_factor(factor))
    elif kind == "cluster" and len(factor.sizes) < len(factor.levels) and columns.clusters is None:
        _doubt_independence(table, factor)
    else:
        return kind == "stratum" and columns.has_subjects
    return True


def _doubt_independence(table: DataTable, factor: Factor) -> None:
    problem = f"subjects share a {factor.heading}; the test holds only if they are independent"
    clusters = remedies.as_clusters(factor)
    answers = [*clusters, remedies.ignoring(factor, "if they are")]
    if any(word in _SHARED_FATE for word in cells.heading_of(factor.heading).split("_")):
        table.doubt(problem, [factor.heading], answers)
    elif clusters and factor.is_planned:
        doubts.offer(table.question(problem, [factor.heading], answers))


def _warn_of_confounding(factor: Factor, *, as_doses: bool) -> None:
    """A column that is the same within each group and differs between them cannot be told from the treatment."""
    table = factor.rows.table
    name = cells.heading_of(factor.heading)
    says_when_or_what = kind_of(factor.heading) in ("time", "key") and not _UNCLEAR.search(name)
    counted = ~factor.is_missing[factor.levels]
    if as_doses and name in _OTHER_ITEM:
        counted &= ~factor.rows.is_control
    elif name not in _OTHER_SUBJECTS and not says_when_or_what:
        return
    groups_by_text: dict[str, dict[str, None]] = {}
    for level, group in compress(zip(factor.levels, table.texts(table.group_role), strict=True), counted):
        groups_by_text.setdefault(factor.texts[level], {})[group] = None
    if len(set(map(folded, groups_by_text))) > 1:
        found = "; ".join(f"{text} in {', '.join(groups)}" for text, groups in groups_by_text.items())
        table.warn(f"the groups differ in {factor.heading} too ({found}); --where chooses among them")


def warn_of_groups_apart(table: DataTable, names: Sequence[str]) -> None:
    apart = [name for name in names if _APART.search(folded(name))]
    if 0 < len(apart) < len(names) and not table.options.keys:
        answer = table.leaving_out("to leave them out", table.group_place, apart)
        table.warn(f"took {', '.join(map(repr, apart))} for doses like the others; {answer}")


def warn_of_flags(table: DataTable) -> None:
    """Warn of rows that a column seems to exclude. Once the user has chosen a population, the others do not matter."""
    filters = table.filter_columns()
    has_population = any(_POPULATION.fullmatch(cells.heading_of(table.headings[place])) for place in filters)
    for place, heading in table.unused().items():
        name = cells.heading_of(heading)
        is_population = bool(_POPULATION.fullmatch(name)) and not has_population
        keeps = is_population or bool(_KEPT.fullmatch(name))
        if place in filters or not (keeps or _LEFT_OUT.fullmatch(name)):
            continue
        texts = table.levels(place)
        yes = [text for text in texts if YES_OR_NO.get(text.casefold()) or text.casefold() in ("x", "excluded")]
        if 0 < len(yes) < len(texts):
            following = table.keeping if keeps else table.leaving_out
            answers = [following("to follow it", place, yes), table.ignoring("to use them all", place)]
            if is_population:  # which of several populations is wanted, no cell can say
                answers.reverse()
            table.doubt(f"used every row, whatever {heading} says", [heading], answers)


def warn_of_lost_subjects(table: DataTable) -> None:
    """Warn of a column of the unaffected, known by its heading or its sums, that misses the number examined."""
    if table.shape != "counts" or not table.has("successes", "trials"):
        return
    names = FAILURES["failures"]
    if bare("successes", table.heading("successes")) in DEATHS:
        names += SURVIVORS
    x = numbers_as(table, "successes")
    n = numbers_as(table, "trials")
    misses: dict[int, Mask] = {}  # by column, the rows that do not add up
    for place, heading in table.unused().items():
        rest = numbers_in(table, place)
        is_off = np.isfinite(rest + x + n) & (rest + x != n)
        mostly_adds_up = np.count_nonzero((rest + x == n) & (x > 0) & (rest > 0)) > max(3 * is_off.sum(), 4)
        if mostly_adds_up or bare("failures", heading) in names:
            misses[place] = is_off
    if not misses or not all(is_off.any() for is_off in misses.values()):
        return
    place = min(misses, key=lambda place: misses[place].sum())
    row = misses[place].argmax()
    trials = table.heading("trials")
    parts = f"{x[row]:g} {table.heading('successes')} and {numbers_in(table, place)[row]:g} {table.headings[place]}"
    table.warn(f"{parts} do not add up to the {n[row]:g} of {trials}; took {trials} for the number examined")
