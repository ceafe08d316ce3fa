"""Doubts that a heading suggests. These only ever warn: what stops an analysis must not wait for a known word."""

import re
from collections.abc import Sequence

import numpy as np

from lookup.groups import doubts
from lookup.groups.names import folded
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.meaning import remedies
from lookup.readers.meaning.contents import numbers_in
from lookup.readers.meaning.factors import Factor
from lookup.readers.meaning.headings import DEATHS, FAILURES, SURVIVORS, bare, words
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.structure import Structure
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


def doubt_headings(structure: Structure, settled: Sequence[Factor]) -> list[Factor]:
    """Warn of the columns that are not yet settled, and return those in which a group's subjects differ."""
    mixed = []
    for factor in structure.factors:
        if factor in settled or factor.place not in structure.table.unused():
            continue
        if not factor.divides_groups:
            _warn_of_confounding(factor, as_doses=structure.as_doses)
        elif _doubt_parts(factor, structure):
            mixed.append(factor)
    return mixed


def _doubt_parts(factor: Factor, structure: Structure) -> bool:
    table = structure.table
    heading = table.headings[factor.place]
    kind = kind_of(heading)
    is_clustered = structure.clusters is not None
    if kind == "time" and factor.is_crossed and factor.is_planned and "date" not in heading.casefold():
        answers = remedies.remedies(factor, is_time=True)
        table.doubt(f"a group's rows differ in {heading}, a time, but were taken together", [heading], answers)
    elif remedies.could_be_a_lifetime(factor):
        advice = "".join(
            f"; if it is that of death, {each.typed} allows for it" for each in remedies.allowing_for(factor)
        )
        table.warn(f"a group's subjects differ in {heading}, a time, which this analysis ignores{advice}")
    elif kind in ("key", "experiment") or (
        cells.heading_of(heading) in _PARTS_OF_A_COUNT and not structure.has_subjects
    ):
        answers = remedies.remedies(factor, is_time=False)
        table.doubt(f"a group's rows differ in {heading}, but were taken together", [heading], answers)
    elif kind == "cluster" and len(factor.sizes) < len(factor.levels) and not is_clustered:
        problem = f"subjects share a {heading}; the test holds only if they are independent"
        answers = [*remedies.as_clusters(factor), Answer("if they are", {"ignore": [factor.name]})]
        if set(cells.heading_of(heading).split("_")) & {*_SHARED_FATE}:
            table.doubt(problem, [heading], answers)
        elif len(answers) > 1 and factor.is_planned:
            doubts.offer(table.question(problem, [heading], answers))
    else:
        return kind == "stratum" and structure.has_subjects
    return True


def _warn_of_confounding(factor: Factor, *, as_doses: bool) -> None:
    """A column that is the same within each group and differs between them cannot be told from the treatment."""
    table = factor.rows.table
    heading = table.headings[factor.place]
    text = cells.heading_of(heading)
    says_when_or_what = kind_of(heading) in ("time", "key") and not _UNCLEAR.search(text)
    if text in _OTHER_SUBJECTS or says_when_or_what:
        counted = ~factor.is_missing[factor.levels]
    elif as_doses and text in _OTHER_ITEM:
        counted = ~factor.is_missing[factor.levels] & ~factor.rows.is_control
    else:
        return
    by_text: dict[str, dict[str, None]] = {}
    for level, group in zip(factor.levels[counted], np.array(table.texts(table.group_role))[counted], strict=True):
        by_text.setdefault(factor.texts[level], {})[group] = None
    if len(set(map(folded, by_text))) > 1:
        found = "; ".join(f"{text} in {', '.join(members)}" for text, members in by_text.items())
        table.warn(f"the groups differ in {heading} too ({found}); --where chooses among them")


def warn_of_groups_apart(table: DataTable, names: Sequence[str]) -> None:
    apart = [name for name in names if _APART.search(folded(name))]
    if 0 < len(apart) < len(names) and not table.options.keys:
        answer = Answer("to leave them out", {"where": {f"{table.heading(table.group_role)}!": apart}})
        table.warn(f"took {', '.join(map(repr, apart))} for doses like the others; {answer}")


def warn_of_flags(table: DataTable) -> None:
    """Of rows that a column seems to exclude. Once the user has chosen a population, the others do not matter."""
    has_population = any(_POPULATION.fullmatch(cells.heading_of(table.headings[at])) for at in table.filter_columns())
    for place, heading in table.unused().items():
        name = cells.heading_of(heading)
        keeps = _KEPT.fullmatch(name) or (_POPULATION.fullmatch(name) and not has_population)
        if place in table.filter_columns() or not (keeps or _LEFT_OUT.fullmatch(name)):
            continue
        texts = [cells.text_of(each.cells["flag"]) for each in table.with_roles({"flag": place}).records("flag")]
        yes = [text for text in texts if ANSWERS.get(text.casefold()) or text.casefold() in ("x", "excluded")]
        if 0 < len(yes) < len(texts):
            follow = Answer("to follow it", {"where": {heading if keeps else f"{heading}!": yes}})
            answers = [follow, Answer("to use them all", {"ignore": [heading]})]
            if _POPULATION.fullmatch(name):  # which of several populations is wanted, no cell can say
                answers.reverse()
            table.doubt(f"used every row, whatever {heading} says", [heading], answers)


def warn_of_lost_subjects(table: DataTable) -> None:
    """Of a column like alive that does not add up with the affected to the number examined."""
    if table.shape != "counts" or not {"successes", "trials"} <= table.places.keys():
        return
    names = FAILURES["failures"]
    if bare("successes", table.heading("successes")) in DEATHS:
        names += SURVIVORS
    for place in (place for place, heading in table.unused().items() if bare("failures", heading) in names):
        rest, x, n = (numbers_in(table, each) for each in (place, table.places["successes"], table.places["trials"]))
        off = np.isfinite(rest + x + n) & (rest + x != n)
        if off.any():
            row = off.argmax()
            trials = table.heading("trials")
            parts = f"{x[row]:g} {table.heading('successes')} and {rest[row]:g} {table.headings[place]}"
            table.warn(f"{parts} do not add up to the {n[row]:g} of {trials}; took {trials} for the number examined")
