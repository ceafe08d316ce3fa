"""The table of records of a domain, and the keys that tell its findings apart."""

import re
from collections import Counter
from typing import NamedTuple

from lookup.groups import doubts
from lookup.readers.send import LESIONS
from lookup.readers.send.folder import DataSet, Folder, column, only
from precompute.model.errors import InputError
from precompute.model.wording import plural

_NORMAL = re.compile(
    r"normal|unremarkable|nad|nvl|within normal limits|not remarkable|no (\w+ )*(abnormal|lesion|finding).*|"
)
_ALL_ORGANS = ("ALL TISSUES", "ALL ORGANS")
# Keys where one parameter has several of their values, and further ones where an animal would else count twice.
_QUALIFIERS = {"specimen": "SPEC", "region": "ANTREG", "side": "LAT", "direction": "DIR", "portion": "PORTOT"}
_TIME_POINTS = {"time point": "TPT"}
_TIE_BREAKS = {"category": "CAT", "method": "METHOD", "actual day": "DY", "time point number": "TPTNUM", "date": "DTC"}


class Records(NamedTuple):
    table: DataSet
    keys: list[str]
    columns: dict[str, str | None]  # by role
    notes: list[str]


def records_of(folder: Folder, domain: str, animals: list[str]) -> Records:
    prefix = domain.upper()
    data = folder.read(domain, f"{prefix}SPEC" if domain in LESIONS else f"{prefix}TESTCD")
    flags = zip(column(data, f"{prefix}STAT"), column(data, f"{prefix}EXCLFL"), strict=True)
    causes = [
        "not done" if status.upper() == "NOT DONE" else "excluded" if flag == "Y" else "" for status, flag in flags
    ]
    if all(causes):
        raise InputError(f"{folder.name}: every record of {prefix} is marked as not done or excluded")
    done = only(data, [not cause for cause in causes])
    if domain in LESIONS:
        missed = only(data, list(map(bool, causes)))
        found = _lesions(done, prefix, animals, set(zip(missed["USUBJID"], missed[f"{prefix}SPEC"], strict=True)))
    else:
        found = _measurements(done, prefix)
    left_out = Counter(filter(None, causes))
    found.notes.extend(f"Left out {plural(n, 'record')} marked as {cause}." for cause, n in left_out.items())
    return found


def _lesions(data: DataSet, prefix: str, animals: list[str], missed: set[tuple[str, str]]) -> Records:
    organs, findings = data[f"{prefix}SPEC"], column(data, f"{prefix}STRESC", f"{prefix}ORRES")
    affected = ["0" if _NORMAL.fullmatch(finding.casefold().rstrip(".")) else "1" for finding in findings]
    table = data | {"organ": list(organs), "finding": findings, "affected": affected}
    whole = [animal for animal, organ in zip(data["USUBJID"], organs, strict=True) if organ.upper() in _ALL_ORGANS]
    notes = ["An animal counts as examined if it has a record of that organ, other than not done."]
    if whole:  # a necropsy lists the organs that are not normal
        whole = whole if prefix == "MI" else data["USUBJID"]
        notes = ["An animal counts as examined if it has a record of that organ, or all its tissues were looked at."]
    elif "0" not in affected:
        whole, notes = animals, []
        doubts.warn(f"{prefix} records nothing as normal, so every animal was taken as examined")
    with_findings = dict.fromkeys(organ for organ, yes in zip(organs, affected, strict=True) if yes == "1")
    if not with_findings:
        raise InputError(f"{prefix} has no finding: every record is normal")
    implied = [(each, organ) for each in dict.fromkeys(whole) for organ in with_findings if (each, organ) not in missed]
    added = {"USUBJID": [each for each, _ in implied], "affected": ["0"] * len(implied)}
    added |= dict.fromkeys(("organ", f"{prefix}SPEC"), [organ for _, organ in implied])  # noqa: RUF024
    table = {name: cells + added.get(name, [""] * len(implied)) for name, cells in table.items()}
    if f"{prefix}SEV" in table:  # some studies grade their normal tissues too
        grades = zip(table[f"{prefix}SEV"], table["affected"], strict=True)
        table[f"{prefix}SEV"] = [grade if yes == "1" else "" for grade, yes in grades]
    return Records(table, ["organ", "finding"], {"response": "affected"}, notes)


def _measurements(data: DataSet, prefix: str) -> Records:
    def own(*names: str) -> list[str]:
        return column(data, *(name if name == "VISITDY" else prefix + name for name in names))

    results = [
        result or "no result" for result in own("STRESN", "STRESC", "ORRES" if f"{prefix}STRESC" not in data else "")
    ]
    keys = {"organ": own("SPEC")} if prefix == "OM" else {}
    keys["parameter"] = own("TEST", "TESTCD")
    for name, variable in _QUALIFIERS.items():
        keys |= {name: own(variable)} if _varies(own(variable), list(keys.values())) else {}
    units = own("STRESU")
    with_unit = [unit if number else "" for unit, number in zip(units, own("STRESN"), strict=True)]
    measured = only(keys | {"": units}, list(map(bool, own("STRESN"))))
    if _varies(measured.pop(""), list(measured.values())):
        keys["unit of measure"] = with_unit
    if prefix != "OM":
        keys["day"] = own("NOMDY", "VISITDY", "DY")
    for name, variable in _TIME_POINTS.items():
        keys |= {name: own(variable)} if _varies(own(variable), list(keys.values())) else {}
    for name, variable in _TIE_BREAKS.items():
        keys |= {name: own(variable)} if _varies(own(variable), [data["USUBJID"], *keys.values()]) else {}
    table = data | keys | {"value": results, "unit": units}
    return Records(table, list(keys), {"value": "value", "unit": "unit"}, [])


def _varies(cells: list[str], within: list[list[str]]) -> bool:
    return len(set(zip(*within, cells, strict=True))) > len(set(zip(*within, strict=True)))
