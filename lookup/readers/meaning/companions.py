"""What the columns without a role say of those with one: a unit, an exclusion, a sum that fails, another study."""

import re

import numpy as np

from lookup.groups.names import folded, names_a_control, names_a_unit
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.formats.columns import combined, repeats
from lookup.readers.meaning.contents import numbers_in
from lookup.readers.meaning.doses import amount_of
from lookup.readers.meaning.groups import Groups, key_of
from lookup.readers.meaning.headings import DEATHS, FAILURES, SURVIVORS, bare, words
from lookup.readers.meaning.kinds import kind_of
from lookup.readers.meaning.responses import ANSWERS
from lookup.readers.meaning.table import DataTable

_UNITS = re.compile(r"((?P<dose>dose|conc\w*|trtdos)_?|(value|result|response)_?)?units?|(?P<own>dose|trtdos)u|avalu")
_LEFT_OUT = re.compile(r"(is_)?(exclu(de|ded|sion)|outlier|invalid|omit(ted)?)(_?(flag|fl))?\??")
_KEPT = re.compile(r"(is_)?(include|included|valid|evaluable|emergent|treatment_emergent)(_?(flag|fl))?\??|trtemfl")
_POPULATION = re.compile(r"(itt|fas|saf|pprot|eff)_?(flag|fl)|itt")
_UNCLEAR = re.compile(r"date|^(min|t|d|h|hr)$")  # as times
_APART = re.compile(r"\b(recovery|satellite|interim|toxicokinetic|tk)\b")
_OTHER_SUBJECTS = words("sex gender species strain study studyid experiment generation")
_OTHER_ITEM = words("substance compound chemical product test_item test_substance test_article")


def check_companions(table: DataTable, groups: Groups, names: list[str], *, as_doses: bool) -> None:
    """`names` are the groups that are compared; `as_doses` says that they are taken for one series."""
    warn_of_flags(table)
    apart = [name for name in names if _APART.search(folded(name))]
    if as_doses and 0 < len(apart) < len(names) and not table.options.keys:
        answer = Answer("to leave them out", {"where": {f"{table.heading(table.group_role)}!": apart}})
        table.warn(f"took {', '.join(map(repr, apart))} for doses like the others; {answer}")
    for place, heading in table.unused().items():
        text = cells.heading_of(heading)
        if unit := _UNITS.fullmatch(text):
            _refuse_mixed_units(table, groups, names, place, of_dose=bool(unit["dose"] or unit["own"]))
        elif table.shape == "counts" and {"successes", "trials"} <= table.places.keys() and _is_the_rest(table, text):
            _warn_of_lost_subjects(table, place)
        elif text in _OTHER_SUBJECTS or (as_doses and text in _OTHER_ITEM) or _says_when_or_what(heading):
            _warn_of_confounding(table, groups, names, place, with_control=text not in _OTHER_ITEM)


def _refuse_mixed_units(table: DataTable, groups: Groups, names: list[str], place: int, *, of_dose: bool) -> None:
    """Numbers are never converted."""
    of_values = not of_dose and bool(table.places.keys() & {"value", "mean"})
    if not (of_values or "score" in table.places):
        return
    roles = dict.fromkeys([*table.options.key_roles, table.group_role, *["score"] * (not of_values), "its unit"])
    seen: dict[tuple[str, ...], str] = {}
    for record in table.with_roles({"its unit": place}).records(*roles):
        unit = cells.text_of(record.cells["its unit"])
        if groups.of(record) not in names or not names_a_unit(unit):
            continue
        if of_values or amount_of(table, record.cells["score"]):
            first, heading = seen.setdefault(key_of(table, record), unit), table.headings[place]
            if folded(first).replace(" ", "") != folded(unit).replace(" ", ""):
                problem = f"{heading} is {unit!r}, but {first!r} further up; convert the numbers to one unit"
                answer = Answer("if they are in one unit already", {"ignore": [heading]})
                raise table.question(problem, [heading], [answer], record.row)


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
            answer = Answer("to follow it", {"where": {heading if keeps else f"{heading}!": yes}})
            table.warn(f"used every row, whatever {heading} says; {answer}")


def _is_the_rest(table: DataTable, heading: str) -> bool:
    are_deaths = bare("successes", table.heading("successes")) in DEATHS
    return bare("failures", heading) in FAILURES["failures"] + SURVIVORS * are_deaths


def _warn_of_lost_subjects(table: DataTable, place: int) -> None:
    rest, x, n = (numbers_in(table, each) for each in (place, table.places["successes"], table.places["trials"]))
    if (off := np.isfinite(rest + x + n) & (rest + x != n)).any():
        row, trials = off.argmax(), table.heading("trials")
        parts = f"{x[row]:g} {table.heading('successes')} and {rest[row]:g} {table.headings[place]}"
        table.warn(f"{parts} do not add up to the {n[row]:g} of {trials}; took {trials} for the number examined")


def _says_when_or_what(heading: str) -> bool:
    return kind_of(heading) in ("time", "key") and not _UNCLEAR.search(cells.heading_of(heading))


def _warn_of_confounding(table: DataTable, groups: Groups, names: list[str], place: int, *, with_control: bool) -> None:
    """A column that is the same within each group and differs between them cannot be told from the treatment."""
    firsts = np.flatnonzero(~repeats(combined(groups.members, table.identities(place))))
    if len(firsts) > len(groups.names):
        return
    by_cell: dict[str, list[str]] = {}
    for row in firsts.tolist():
        name, text = groups.names[groups.members[row]], table.text_in(row, place)
        if name in names and not cells.is_missing(text) and (with_control or not _is_control(table, row, name)):
            by_cell.setdefault(text.casefold(), [text]).append(name)
    if len(by_cell) > 1:
        found = "; ".join(f"{text} in {', '.join(members)}" for text, *members in by_cell.values())
        table.warn(f"the groups differ in {table.headings[place]} too ({found}); --where chooses among them")


def _is_control(table: DataTable, row: int, name: str) -> bool:
    return names_a_control(name) or ("score" in table.places and names_a_control(table.text_at(row, "score")))
