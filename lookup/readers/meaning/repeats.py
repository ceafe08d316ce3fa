"""A group's rows are added up, or taken for replicates, only after a look at what tells them apart."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from lookup.groups.questions import Answer, Question
from lookup.readers.formats import cells
from lookup.readers.formats.columns import Codes, combined, first_rows, repeats
from lookup.readers.meaning.contents import counts_rows, texts_in
from lookup.readers.meaning.groups import Groups
from lookup.readers.meaning.headings import is_weak, words
from lookup.readers.meaning.kinds import Kind, kind_of, names_a_lifetime
from lookup.readers.meaning.table import DataTable

_MOST_CHOICES = 6  # values of a column that a question offers
_SHARED_FATE = words("tank litter dam vessel beaker jar aquarium cluster sample")
_LABELS: dict[Kind, re.Pattern[str]] = {
    "time": re.compile(r"(?i)(pre|post)[ -]?(dose|test|treatment)?|before|after|baseline|(day|week|month|visit) ?\d+"),
    "key": re.compile(r"(?i)m?itt|pp|fas|per[ -]protocol|safety"),
}
_PARTS_OF_A_COUNT = words("grade severity cause")  # their rows share one denominator
_OTHER_STUDY = words("species substance compound chemical study studyid experiment")


def is_pooled(table: DataTable, codes: Codes, role: str, *, allowed: bool = False) -> bool:
    """Whether rows of counts with one code are to be added up, which only the user can decide."""
    if not (repeated := repeats(codes)).any():
        return False
    varying = _varying(table, codes, list(table.unused()))
    if table.options.pool or allowed:
        _refuse_same_subjects(table, codes, varying)
        return True
    row = int(repeated.argmax())
    first = int(first_rows(codes)[row])
    differing = [place for place in varying if table.text_in(row, place) != table.text_in(first, place)]
    telling = [place for place in differing if _kind(table, place) not in ("note", "measure")] or differing
    headings = [table.headings[place] for place in telling]
    what = f"the {'dose' if role == 'score' else role} {table.text_at(row, role)!r}"
    what += "".join(f" in {table.headings[at]} {table.text_in(row, at)}" for at in table.breakdown_places()[-1:])
    problem = f"{what} is repeated; it is also in row {table.numbers[first]}"
    problem += f", which differs in {', '.join(headings)}" if headings else ""
    answers = [answer for place in telling[:2] for answer in separating(table, place)]
    if not any(_kind(table, place) in ("time", "key") for place in telling):
        answers += (answer for place in telling[:2] for answer in _allowing_for(table, place))
        answers.append(Answer("to add up rows of independent subjects", {"pool": True}))
    raise table.question(problem, headings, answers, row)


def _allowing_for(table: DataTable, place: int) -> list[Answer]:
    """The analysis's options for rows that differ in this column."""
    heading, kind = table.headings[place], _kind(table, place)
    answers = {
        "clusters": Answer(f"if each {heading} is a tank or litter of one group", {"clusters": [heading]}),
        "strata": Answer(f"to compare the groups within each {heading}", {"strata": [heading]}),
    }
    fitting = {"cluster": ["clusters"], "stratum": ["strata"]}.get(kind, list(answers))
    if (given := table.options.breakdown) is None:
        return [answers[option] for option in fitting if option in table.options.offered]
    if given not in fitting:
        return []
    columns = [*table.options.breakdown_roles.values(), heading]
    return [Answer(f"to tell the {given} apart by {heading} too", {given: columns})]


def _advice(table: DataTable, option: str, place: int) -> str:
    """Where the analysis offers it, and has no breakdown yet."""
    applies = option in table.options.offered and not table.options.breakdown
    return Answer("", {option: table.headings[place]}).typed if applies else ""


def advice_on_mixed(table: DataTable, headings: Sequence[str]) -> tuple[str, ...]:
    options, places = {"cluster": "clusters", "stratum": "strata"}, map(table.headings.index, headings)
    found = (_advice(table, options.get(_kind(table, place), "time"), place) for place in places)
    return tuple(filter(None, found))


def _kind(table: DataTable, place: int) -> Kind:
    """By its heading; or by cells like pre and post."""
    kind = kind_of(table.headings[place])
    if kind == "unknown" and (texts := texts_in(table, place)):
        for by_cells, pattern in _LABELS.items():
            if all(pattern.fullmatch(text) for text in texts):
                return by_cells
    return kind


def _varying(table: DataTable, codes: Codes, places: Sequence[int]) -> list[int]:
    firsts = first_rows(codes)
    return [place for place in places if ((own := table.identities(place)) != own[firsts]).any()]


def separating(table: DataTable, place: int) -> Iterator[Answer]:
    heading, values = table.headings[place], texts_in(table, place)
    for value in values[: _MOST_CHOICES if len(values) <= _MOST_CHOICES else 1]:
        yield Answer(f"for {heading} {value} alone", {"where": {heading: value}})
    if table.options.keys:
        yield Answer(f"for each {heading}", {"by": [*table.options.keys, heading]})


def _not_replicates(table: DataTable, place: int, cause: str) -> Question:
    heading = table.headings[place]
    problem = f"a group's rows differ in {heading}, {cause}, so they are no replicates"
    problem += "" if table.options.keys else f" (analyze study --by {heading} tests each)"
    other = Answer(f"if they are different subjects, whose {heading} does not matter", {"ignore": [heading]})
    answers = [*separating(table, place), other]
    if _kind(table, place) == "time" and table.shape == "subjects" and _advice(table, "time", place):
        answers.append(Answer(f"if a row is an animal, and {heading} its time of death", {"time": heading}))
    return table.question(problem, [heading], answers)


def _refuse_same_subjects(table: DataTable, codes: Codes, varying: list[int]) -> None:
    """Of rows of counts. Tanks that each come once are replicates, whatever else differs."""
    by_kind = {place: _kind(table, place) for place in varying}
    if keys := [place for place, kind in by_kind.items() if kind == "key"]:
        raise _not_replicates(table, keys[0], "which says what was observed")
    units = [place for place, kind in by_kind.items() if kind == "cluster"]
    units += table.breakdown_places()[-1:] if table.options.breakdown == "clusters" else []
    units += [table.places["subject"]] if _has_ids(table) else []
    if units and not repeats(combined(codes, *map(table.identities, units))).any():
        return
    if parts := [place for place in varying if cells.heading_of(table.headings[place]) in _PARTS_OF_A_COUNT]:
        raise _not_replicates(table, parts[0], "which divides the affected")
    if times := [place for place, kind in by_kind.items() if kind == "time"]:
        raise _not_replicates(table, times[0], "a time")
    if not units or "subject" in table.places:
        return
    strata = [place for place, kind in by_kind.items() if kind == "stratum"]
    if (again := repeats(same := combined(codes, *map(table.identities, [*units, *strata])))).any():
        unit = table.headings[units[0]]
        if others := _varying(table, same, [place for place, kind in by_kind.items() if kind == "unknown"]):
            raise _not_replicates(table, others[0], f"while the same {unit} recurs")
        row = int(again.argmax())
        problem = f"{unit} {table.text_in(row, units[0])} is also in row {table.numbers[first_rows(same)[row]]}"
        if units[0] not in table.unused():  # with `--clusters`, `--pool` says that the rows are parts of one
            return
        answer = Answer("if the rows hold different subjects", {"ignore": [unit]})
        raise table.question(f"{problem}, and would count twice", [unit], [answer], row)


def _has_ids(table: DataTable) -> bool:
    """Numbers of rows do not show that the subjects differ."""
    if "subject" not in table.places:
        return False
    return not (is_weak("subject", table.heading("subject")) and counts_rows(table, table.places["subject"]))


def confirm_replicates(table: DataTable, groups: Groups) -> tuple[str, ...]:
    """Of rows that are each taken for a subject. Returns the headings of the mixed strata, clusters and times."""
    design = [place for place in table.unused() if _kind(table, place) in ("time", "key", "cluster", "stratum")]
    varying = {place: _kind(table, place) for place in _varying(table, groups.cells, design)}
    units = [place for place, kind in varying.items() if kind == "cluster"]
    units = units if units and repeats(combined(groups.cells, *map(table.identities, units))).any() else []
    ignored = [place for place in table.unused() if _is_lifetime(table, place)]
    for place, kind in varying.items():
        heading = table.headings[place]
        is_time = kind == "time" and _is_schedule(groups.cells, table.identities(place))
        if (is_time or kind == "key") and not _has_ids(table):
            raise _not_replicates(table, place, "a time" if is_time else "which says what was observed")
        if kind == "time" and "date" not in heading.casefold() and (is_time or "response" in table.places):
            ignored.append(place)
        elif kind == "key" or cells.heading_of(heading) in _OTHER_STUDY:
            table.warn(f"a group's subjects differ in {heading}, and were taken together; --where chooses among them")
        elif place in units and set(cells.heading_of(heading).split("_")) & {*_SHARED_FATE}:
            advice = (option := _advice(table, "clusters", place)) and f", which {option} does not assume"
            table.warn(f"subjects share a {heading}; the test holds only if they are independent{advice}")
    for place in ignored:
        advice = (option := _advice(table, "time", place)) and f"; if it is that of death, {option} allows for it"
        table.warn(f"a group's subjects differ in {table.headings[place]}, a time, which this analysis ignores{advice}")
    if table.options.breakdown == "clusters" and not _has_ids(table):
        _refuse_recurring_units(table, groups.cells, table.breakdown_places()[-1])
    if units and not _has_ids(table):
        _refuse_recurring_units(table, combined(groups.cells, *map(table.identities, units)), units[0])
    mixed = [place for place, kind in varying.items() if kind == "stratum" or place in units]
    return tuple(table.headings[place] for place in (*mixed, *ignored))


def _is_lifetime(table: DataTable, place: int) -> bool:
    """Beyond the headings that name any time. With two values, it says who survived."""
    named = "response" in table.places and _kind(table, place) != "time" and names_a_lifetime(table.headings[place])
    return named and len(texts_in(table, place)) > 2


def _is_schedule(groups: Codes, times: Codes) -> bool:
    """Planned times recur in the groups, about equally often. Times of death do neither."""
    visits = combined(groups, times)
    firsts = ~repeats(visits)
    shared = np.bincount(first_rows(times)[firsts], minlength=len(times))[first_rows(times)] > 1
    rows = np.sort(np.bincount(first_rows(times)))[::-1]
    return bool(shared.mean() >= 0.8 and 2 * rows[1] >= rows[0])


def _refuse_recurring_units(table: DataTable, units: Codes, unit: int) -> None:
    """A column of any heading that runs through the same values in every flask is a time, or as good as one."""
    largest = np.bincount(first_rows(units)).max()
    for place in (place for place in table.unused() if _kind(table, place) in ("unknown", "time")):
        values = table.identities(place)
        if (~repeats(values)).sum() == largest and not repeats(combined(units, values)).any():
            raise _not_replicates(table, place, f"while the same {table.headings[unit]} recurs")
