"""The variables of ADaM that change what a record means. A standard fixes these headings, so they can be relied on."""

from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.meaning.table import DataTable


def check_adam(table: DataTable) -> None:
    """Ask about each such variable that the user has neither chosen rows by nor said to ignore."""
    chosen = table.filter_columns()
    for place, heading in table.unused().items():
        name = heading.upper()
        if name not in ("CNSR", "DTYPE", "ANL01FL") or place in chosen:
            continue
        texts = [cells.text_of(each.cells[name]) for each in table.with_roles({name: place}).records(name)]
        filled = [text for text in texts if not cells.is_missing(text)]
        if name == "CNSR" and "value" in table.places and any(text not in ("0", "0.0") for text in filled):
            problem = f"{heading} marks censored records, so {table.heading('value')} is a time to an event"
            answer = Answer("if the values are not censored", {"ignore": [heading]}, is_last_resort=True)
            raise table.question(f"{problem}, which is not analysed here", [heading], [answer])
        if name == "DTYPE" and filled:
            observed = [text for text in texts if text not in filled]
            answers = [Answer("for the observed records alone", {"where": {heading: observed}})] if observed else []
            answers.append(Answer("to use the derived ones too", {"ignore": [heading]}))
            raise table.question(f"{heading} marks records that were derived ({', '.join(filled)})", [heading], answers)
        if name == "ANL01FL" and "Y" in texts and len(texts) > 1:
            answers = [
                Answer("for the selected records", {"where": {heading: "Y"}}),
                Answer("to use them all", {"ignore": [heading]}),
            ]
            raise table.question(f"{heading} selects some of the records for analysis", [heading], answers)
