"""What may show that a record is no event, or not that of the subject whose id it has."""

from lookup.groups.names import folded
from lookup.groups.questions import Answer
from lookup.readers.formats import cells
from lookup.readers.meaning.contents import counts_rows
from lookup.readers.meaning.headings import FREQUENCY, is_weak, places_of
from lookup.readers.meaning.hints import warn_of_flags
from lookup.readers.meaning.table import DataTable


def check_records(records: DataTable, people: DataTable, owners: list[int]) -> None:
    """`owners` has each record's row among the people."""
    warn_of_flags(records)
    _warn_of_a_counter(records, people)
    _refuse_zero_counts(records)
    _refuse_other_groups(records, people, owners)


def _warn_of_a_counter(records: DataTable, people: DataTable) -> None:
    heading = records.heading("subject")
    is_guessed = is_weak("subject", heading) and "subject" not in records.options.headings
    if is_guessed and len(records.rows) != len(people.rows) and counts_rows(records, records.places["subject"]):
        records.warn(f"took {heading} for the subject, though it numbers the rows; --column subject=HEADING decides")


def _refuse_zero_counts(records: DataTable) -> None:
    """Any record makes its subject affected."""
    if records.places.keys() & {"value", "response", "grade"}:
        return
    for place in places_of("count", (*FREQUENCY["count"], "events"), records.headings):
        if place in records.unused() and "0" in (counts := [*map(whole, records.with_roles({"n": place}).texts("n"))]):
            heading, row = records.headings[place], counts.index("0")
            answers = [
                Answer("if such a record says that nothing happened", {"where": {f"{heading}!": 0}}),
                Answer("if each record is an event", {"ignore": [heading]}),
            ]
            raise records.question(f"{heading} is 0", [heading], answers, row)


def _refuse_other_groups(records: DataTable, people: DataTable, owners: list[int]) -> None:
    """Where both tables give the group under one heading, a difference shows that the ids do not match."""
    heading = people.heading(people.group_role)
    for place in (at for at, name in records.unused().items() if name == heading):
        theirs, own = people.texts(people.group_role), records.with_roles({"group": place}).texts("group")
        for row, (text, owner) in enumerate(zip(own, owners, strict=True)):
            if not cells.is_missing(text) and folded(whole(text)) != folded(whole(theirs[owner])):
                problem = f"{heading} is {text!r}, but {theirs[owner]!r} for that subject in {people.name}"
                answer = Answer("to go by the table of subjects", {"ignore": [heading]})
                raise records.question(problem, [heading], [answer], row)


def whole(text: str) -> str:
    """pandas writes 7 as 7.0 in a column that has a gap."""
    return text.removesuffix(".0") if text[:-2].isdecimal() else text
