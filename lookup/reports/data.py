"""What a report says of its data: how they were read, and all that an audit needs to repeat it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from lookup.reports.description import Description, Note, notes
from precompute.model.listing import VERSION_NOTE
from precompute.model.wording import plural

if TYPE_CHECKING:
    from lookup.groups.reading import Reading


def reading(result: "Reading") -> Description:
    summary = result._summary()
    return Description(summary.title, notes=notes("data", *summary.notes))


def notes_on_data(read: "Reading | None", seed: int | None) -> Iterator[Note]:
    if read is not None:
        from lookup.groups.doubts import for_print

        yield from notes("caution", *map(for_print, read.warnings))
        on_screen = read._summary()
        on_paper = [
            f"The data had {plural(read.rows + read.filtered, 'row')}.",
            *replace(read, advice=())._summary().notes,
        ]
        yield Note("data", " ".join(on_paper), " ".join([on_screen.title, *on_screen.notes]))
        yield from notes("audit", *_origin(read))
    if seed is not None:
        yield Note("data", f"The random draws have the seed {seed}.")
    yield Note("audit", VERSION_NOTE)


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
