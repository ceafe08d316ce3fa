"""The variables of ADaM that change what a record means. A standard fixes these headings, so they can be relied on."""

from dataclasses import replace

from lookup.readers.formats import cells
from lookup.readers.meaning.table import DataTable


def check_adam(table: DataTable) -> None:
    """Ask about each such variable that the user has neither chosen rows by nor said to ignore."""
    guards = {"CNSR": _refuse_censored, "DTYPE": _refuse_derived, "ANL01FL": _refuse_unselected}
    for place, heading in table.unused().items():
        if heading.upper() in guards and place not in table.filter_columns():
            guards[heading.upper()](table, place)


def _refuse_censored(table: DataTable, place: int) -> None:
    is_censored = any(text not in ("0", "0.0") and not cells.is_missing(text) for text in table.levels(place))
    if table.has("value") and is_censored:
        heading = table.headings[place]
        problem = f"{heading} marks censored records, so {table.heading('value')} is a time to an event"
        answer = replace(table.ignoring("if the values are not censored", place), is_last_resort=True)
        raise table.question(f"{problem}, which is not analysed here", [heading], [answer])


def _refuse_derived(table: DataTable, place: int) -> None:
    derived = [text for text in table.levels(place) if not cells.is_missing(text)]
    observed = [text for text in table.levels(place) if cells.is_missing(text)]
    if not derived:
        return
    heading = table.headings[place]
    answers = [table.ignoring("to use the derived ones too", place)]
    if observed:
        answers.insert(0, table.keeping("for the observed records alone", place, observed))
    raise table.question(f"{heading} marks records that were derived ({', '.join(derived)})", [heading], answers)


def _refuse_unselected(table: DataTable, place: int) -> None:
    texts = table.levels(place)
    if "Y" in texts and len(texts) > 1:
        heading = table.headings[place]
        answers = [table.keeping("for the selected records", place, "Y"), table.ignoring("to use them all", place)]
        raise table.question(f"{heading} selects some of the records for analysis", [heading], answers)
