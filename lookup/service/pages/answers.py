"""A result on the page, from its one description: a sentence, the tables, the plot, the notes and the downloads."""

import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from lookup.printing.document import Part
from lookup.printing.formats import FORMATS, IMAGE_TYPES
from lookup.reports import describe
from lookup.reports.description import Description, Tag
from lookup.results import Plottable
from lookup.service import api
from lookup.service.calls import Call, Pairs
from lookup.service.pages import messages
from lookup.service.pages.forms import Button
from lookup.service.pages.messages import Fields
from precompute.model.errors import ExactcritError

_MOST_ROWS_ABOVE_THE_DOWNLOADS = 25
_LONGEST_FILE_NAME = 80


@dataclass
class Shown:
    """`plot` is an image's address. `further` are tables that go with the answer, but are no part of the result."""

    title: str
    conclusion: str
    cautions: list[str]
    parts: Sequence[Part]
    notes: list[str]
    protocol: list[str]
    command: str
    downloads: list[Button]
    plot: str = ""
    further: Sequence[Part] = ()
    links: list[tuple[str, str]] = field(default_factory=list)  # to other pages: the text and the address

    @property
    def is_long(self) -> bool:
        rows = sum(len(section.rows) for part in self.parts for section in part.sections)
        return rows > _MOST_ROWS_ABOVE_THE_DOWNLOADS


def shown(result: object, fields: Fields, pairs: Pairs, *, command: str, warnings: Sequence[str], plot: str) -> Shown:
    description = describe(result)

    def notes(*tags: Tag) -> list[str]:
        texts = (note.text for tag in tags for note in description.notes if note.tag == tag)
        return [messages.note(text, fields) for text in dict.fromkeys(texts)]

    cautions = notes("caution")
    as_reported = [note.text for note in description.notes if note.tag == "caution"]
    unsaid = [text for text in warnings if not _is_among(text, as_reported)]
    groups = getattr(result, "groups", None) or ()
    kinds = {name: each.label for name, each in FORMATS.items()}
    if plot:
        kinds |= {name: f"Plot ({name.upper()})" for name in IMAGE_TYPES}
    return Shown(
        title=description.title,
        conclusion=description.conclusion,
        cautions=[*cautions, *(messages.sentence(text, fields, groups) for text in unsaid)],
        parts=tables_of(description),
        notes=notes("guarantee", "method", "data"),
        protocol=notes("protocol"),
        command=command,
        downloads=[Button(text, [*pairs, ("format", name)]) for name, text in kinds.items()],
        plot=plot,
    )


def _is_among(warning: str, cautions: Sequence[str]) -> bool:
    """A report has most warnings as its cautions, less the advice that follows their first clause."""
    cause = warning.partition("; ")[0].rstrip(".").casefold()
    return any(cause in caution.casefold() for caution in cautions)


def tables_of(description: Description) -> Sequence[Part]:
    """Return its tables with what belongs to them alone, for the page sets the conclusion and the notes apart."""
    parts = replace(description, conclusion="", notes=()).document("screen").typeset().parts
    return [part if part.ours else part._replace(title="") for part in parts]


def drawn(call: Call, result: object, kind: str | None = None) -> str:
    """Return the plot as an address that holds it, or nothing: an answer stands without its plot."""
    if not isinstance(result, Plottable):
        return ""
    try:
        return f"data:image/png;base64,{b64encode(api.image(call, result, 'png', kind)).decode()}"
    except ExactcritError:
        return ""


def file_name(result: object, *before: str) -> str:
    """Return a download's name without its suffix, from the result's title."""
    description = describe(result)
    title = description.title or description.parts[0].title
    words = re.findall(r"[a-z0-9]+", " ".join([*before, title]).lower().replace("'", ""))
    return "-".join(words)[:_LONGEST_FILE_NAME].strip("-")
