"""What a report says of its data: how they were read, and all that an audit needs to repeat it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from lookup.reports.description import Description, Note, notes
from precompute.model.listing import VERSION_NOTE
from precompute.model.wording import figure, listed, plural

if TYPE_CHECKING:
    from lookup.groups.reading import Reading

_CONTROL_BY = {
    "option": "as asked",
    "dose": "by its dose",
    "name": "by its name",
    "category": "as the first category",
    "position": "as the first",
}
_ORDER_BY = {
    "option": "as asked",
    "dose": "by dose",
    "name": "by their names",
    "category": "by category",
    "position": "as in the rows",
}
_SCORES_BY = {"option": "as asked", "dose": "the doses", "rank": "ranks"}
_MOST_LISTED = 25


def reading(result: "Reading") -> Description:
    return Description(_what_was_read(result), notes=notes("data", *_how_it_was_read(result)))


def notes_on_data(read: "Reading | None", seed: int | None) -> Iterator[Note]:
    if read is not None:
        from lookup.groups.doubts import for_print

        yield from notes("caution", *map(for_print, read.warnings))
        on_screen = [_what_was_read(read), *_how_it_was_read(read)]
        on_paper = [
            f"The data had {plural(read.rows + read.filtered, 'row')}.",
            *_how_it_was_read(replace(read, advice=())),
        ]
        yield Note("data", " ".join(on_paper), " ".join(on_screen))
        yield from notes("audit", *_origin(read))
    if seed is not None:
        yield Note("data", f"The random draws have the seed {seed}.")
    yield Note("audit", VERSION_NOTE)


def _what_was_read(read: "Reading") -> str:
    sheet = "" if read.sheet is None else f" of sheet {read.sheet}"
    if read.subjects is not None:
        sentence = f"Read {read.rows:,} {read.shape} of {plural(read.subjects, 'subject')}"
        return f"{sentence}: {_columns(read)}." if read.shape == "records" else f"{sentence}."
    if read.wide:
        return f"Read {plural(read.rows, 'cell')}{sheet} as {read.shape}, with a column a group."
    return f"Read {plural(read.rows, 'row')}{sheet} as {read.shape}: {_columns(read)}."


def _columns(read: "Reading") -> str:
    keys = []
    roles = []
    for role, heading in read.columns.items():
        if role.startswith("by "):
            keys.append(heading)
        else:
            roles.append(role if role == heading else f"{role}={heading}")
    return ", ".join(roles) + (f"; by {', '.join(keys)}" if keys else "")


def _how_it_was_read(read: "Reading") -> list[str]:
    return [*read.notes, *_on_order(read), *_on_rows(read), *_on_controls(read), *_on_columns(read)]


def _on_order(read: "Reading") -> Iterator[str]:
    if read.control_by and read.order_by:
        order = f", and ordered the others {_ORDER_BY[read.order_by]}" if len(read.order) > 2 else ""
        yield f"Took {read.control} for the control {_CONTROL_BY[read.control_by]}{order}."
    if read.scores and read.scores_by:
        yield f"Scores: {listed(read.scores)} ({_SCORES_BY[read.scores_by]})."


def _on_rows(read: "Reading") -> Iterator[str]:
    if read.where:
        yield f"Kept the rows where {read.conditions()}; left out {plural(read.filtered, 'row')}."
    if read.dropped:
        by_group = ", ".join(f"{count:,} in {group}" for group, count in read.dropped.items())
        yield f"Dropped {plural(sum(read.dropped.values()), 'row')} with a missing value: {by_group}."
    if read.pooled and any(role.startswith("clusters") for role in read.columns):
        yield "Added up the rows of each cluster."
    elif read.pooled:
        yield "Added up repeated rows, taking their subjects for independent."
    if read.blanks_as_no:
        yield f"Read {plural(read.blanks_as_no, 'blank cell')} as {'0' if read.shape == 'counts' else 'no'}."


def _on_controls(read: "Reading") -> Iterator[str]:
    if read.pooled_controls:
        yield f"Pooled the controls {' and '.join(_with_data(read, name) for name in read.pooled_controls)}."
    if read.outside:
        yield f"Kept out of the series of doses: {', '.join(_with_data(read, name) for name in read.outside)}."
    for name, pvalue in read.other_controls.items():
        if pvalue is not None:
            yield f"{name} against {read.control}: two-sided p = {figure(pvalue, 3)}."


def _with_data(read: "Reading", name: str) -> str:
    data = read.control_data.get(name)
    if data is None:
        return name
    if "successes" in data:
        return f"{name} ({data['successes']}/{data['trials']})"
    known = [f"{label} {figure(data[key], 4)}" for key, label in (("mean", "mean"), ("sd", "SD")) if key in data]
    known.append(f"n = {data['trials']}")
    return f"{name} ({', '.join(known)})"


def _on_columns(read: "Reading") -> Iterator[str]:
    if read.outcomes:
        yes = ", ".join(response for response, counts in read.outcomes.items() if counts)
        no = ", ".join(response for response, counts in read.outcomes.items() if not counts)
        yield f"Counted as yes: {yes or 'none'}; as no: {no or 'none'}."
    if read.unused:
        unlisted = len(read.unused) - _MOST_LISTED
        more = f", and {unlisted} more" if unlisted > 0 else ""
        yield f"Columns not used: {', '.join(read.unused[:_MOST_LISTED])}{more}."
    if read.mixed:
        advice = f"; {' or '.join(read.advice)} allows for that" if read.advice else ""
        yield f"A group's subjects differ in {', '.join(read.mixed)}, and were taken together{advice}."


def _origin(read: "Reading") -> Iterator[str]:
    sheet = "" if read.sheet is None else f", sheet {read.sheet}"
    if read.file is None:
        yield "Input: a table in memory, which stands as DATA in the command."
    elif list(read.sha256) == [read.file]:
        yield f"Input: {read.file}{sheet}, with the SHA-256 {read.sha256[read.file]}."
    else:
        yield f"Input: {read.file}{sheet}."
        yield from (f"{name} has the SHA-256 {digest}." for name, digest in read.sha256.items())
    if read.command:
        yield f"Command: {read.command}"
