"""MI and MA: which records are lesions, of which tissue, and which animals that tissue was examined in."""

import re
from itertools import compress
from typing import NamedTuple

from lookup.groups import doubts
from lookup.readers.send.folder import DataSet, column
from precompute.model.errors import InputError

_NORMAL = re.compile(
    r"normal|unremarkable|nad|nvl|within normal limits|not remarkable|no (\w+ )*(abnormal|lesion|finding).*|"
)
_ALL_ORGANS = ("ALL TISSUES", "ALL ORGANS")


class _Tissue(NamedTuple):
    organ: str
    parts: tuple[str, ...]  # its region, focus, side and direction; blank where the record is of the whole

    @property
    def region(self) -> str:
        return ", ".join(filter(None, self.parts))


class Lesions(NamedTuple):
    table: DataSet  # with the keys, and a column `affected`
    keys: list[str]
    notes: list[str]


def lesions_of(done: DataSet, missed: DataSet, prefix: str, animals: list[str]) -> Lesions:
    """Return the records, with a normal one added wherever others imply that a tissue was examined."""
    findings = column(done, f"{prefix}STRESC", f"{prefix}ORRES")
    affected = [not _NORMAL.fullmatch(finding.casefold().rstrip(".")) for finding in findings]
    if not any(affected):
        raise InputError(f"{prefix} has no finding: every record is normal")
    tissues, skipped, divisions, notes = _tissues(done, missed, prefix, affected)
    whole, note = _wholly_examined(done, prefix, affected, animals)
    recorded = _by_animal(done["USUBJID"], tissues)
    not_done = _by_animal(missed["USUBJID"], skipped)

    def was_examined(animal: str, tissue: _Tissue) -> bool:
        if any(_covers(other, tissue, divisions) for other in not_done.get((animal, tissue.organ), ())):
            return False
        others = recorded.get((animal, tissue.organ), ())
        return animal in whole or any(_covers(other, tissue, divisions) for other in others)

    implied = [
        (animal, tissue)
        for tissue in dict.fromkeys(compress(tissues, affected))
        for animal in animals
        if tissue not in recorded.get((animal, tissue.organ), ()) and was_examined(animal, tissue)
    ]
    blanks = [""] * len(implied)
    table = {name: cells + blanks for name, cells in done.items()}
    tissues += [tissue for _, tissue in implied]
    table["USUBJID"] = done["USUBJID"] + [animal for animal, _ in implied]
    table["organ"] = table[f"{prefix}SPEC"] = [tissue.organ for tissue in tissues]
    table["finding"] = findings + blanks
    table["affected"] = [str(int(each)) for each in affected] + ["0"] * len(implied)
    if f"{prefix}SEV" in table:  # some studies grade their normal tissues too
        grades = zip(table[f"{prefix}SEV"], table["affected"], strict=True)
        table[f"{prefix}SEV"] = [grade if yes == "1" else "" for grade, yes in grades]
    if any(tissue.region for tissue in compress(tissues, affected)):
        table["region"] = [tissue.region for tissue in tissues]
    return Lesions(table, [key for key in ("organ", "region", "finding") if key in table], [*note, *notes])


def _tissues(
    done: DataSet, missed: DataSet, prefix: str, affected: list[bool]
) -> tuple[list[_Tissue], list[_Tissue], set[tuple[str, int]], list[str]]:
    """Return the tissues of the records that were done and of the others, the divisions, and notes.

    A division is an organ and a variable by which the study records what it examined. Where only lesions have a side,
    that says where they are, and the sides are one tissue.
    """
    variables = [f"{prefix}ANTREG", "FOCID", f"{prefix}LAT", f"{prefix}DIR"]

    def as_written(data: DataSet) -> list[_Tissue]:
        parts = zip(*(column(data, name) for name in variables), strict=True)
        return [_Tissue(organ, each) for organ, each in zip(data[f"{prefix}SPEC"], parts, strict=True)]

    written = as_written(done)
    skipped = as_written(missed)
    normal = [tissue for tissue, is_affected in zip(written, affected, strict=True) if not is_affected]
    divisions = {(tissue.organ, at) for tissue in (*normal, *skipped) for at, part in enumerate(tissue.parts) if part}
    tissues = [
        _Tissue(organ, tuple(part if at < 2 or (organ, at) in divisions else "" for at, part in enumerate(parts)))
        for organ, parts in written
    ]
    joined = dict.fromkeys(one.organ for one, other in zip(written, tissues, strict=True) if one != other)
    notes = [f"Sides are taken together where only lesions have one: {', '.join(joined)}."] if joined else []
    return tissues, skipped, divisions, notes


def _covers(record: _Tissue, tissue: _Tissue, divisions: set[tuple[str, int]]) -> bool:
    """Whether a record of the same organ speaks for this tissue, as it names no other part of a division."""
    pairs = enumerate(zip(record.parts, tissue.parts, strict=True))
    return all(own in ("", wanted) for at, (own, wanted) in pairs if (tissue.organ, at) in divisions)


def _by_animal(animals: list[str], tissues: list[_Tissue]) -> dict[tuple[str, str], set[_Tissue]]:
    found: dict[tuple[str, str], set[_Tissue]] = {}
    for animal, tissue in zip(animals, tissues, strict=True):
        found.setdefault((animal, tissue.organ), set()).add(tissue)
    return found


def _wholly_examined(
    done: DataSet, prefix: str, affected: list[bool], animals: list[str]
) -> tuple[set[str], list[str]]:
    """Return the animals in which every organ was looked at, and the footnote on who counts as examined."""
    records = zip(done["USUBJID"], done[f"{prefix}SPEC"], strict=True)
    if whole := {animal for animal, organ in records if organ.upper() in _ALL_ORGANS}:
        note = "An animal counts as examined if it has a record of that organ, or all its tissues were looked at."
        return whole if prefix == "MI" else set(done["USUBJID"]), [note]  # a necropsy lists what is not normal
    if all(affected):
        doubts.warn(f"{prefix} records nothing as normal, so every animal was taken as examined")
        return set(animals), []
    return set(), ["An animal counts as examined if it has a record of that organ, other than not done."]
