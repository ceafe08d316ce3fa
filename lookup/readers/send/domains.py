"""The table of records of a domain: which of them are left out, and the keys that tell its findings apart."""

from collections import Counter
from typing import NamedTuple

from lookup.readers.send import LESIONS
from lookup.readers.send.folder import DataSet, Folder, column, only
from lookup.readers.send.lesions import lesions_of
from lookup.readers.send.phases import ended_early
from precompute.model.errors import InputError
from precompute.model.wording import plural

_TESTS_OF_LESIONS = ("MIEXAM", "GHISTXQL", "GROSPATH", "MAEXAM")
_OTHER_TESTS = ("CLSFUP", "SEXMAT", "REPCYCPH", "ESTCYC")
# Keys where one parameter has several of their values, and further ones where an animal would else count twice.
_QUALIFIERS = {"specimen": "SPEC", "region": "ANTREG", "side": "LAT", "direction": "DIR", "portion": "PORTOT"}
_TIE_BREAKS = {"category": "CAT", "method": "METHOD", "actual day": "DY", "time point number": "TPTNUM", "date": "DTC"}
_NOT_DONE = "marked as not done"
_EXCLUDED = "marked as excluded"
_MOST_POOLS = 10  # that a footnote names


class Records(NamedTuple):
    table: DataSet
    keys: list[str]
    columns: dict[str, str | None]  # by role
    notes: list[str]


def records_of(folder: Folder, domain: str, animals: DataSet, *, with_early_ends: bool) -> Records:
    """`with_early_ends` keeps the organ weights of animals that did not reach their scheduled kill."""
    prefix = domain.upper()
    data = folder.read(domain, f"{prefix}SPEC" if domain in LESIONS else f"{prefix}TESTCD")
    causes = _causes(data, domain, animals, with_early_ends=with_early_ends)
    if all(causes):
        raise InputError(
            f"{folder.name}: every record of {prefix} is left out, as {' or '.join(dict.fromkeys(causes))}"
        )
    done = only(data, [not cause for cause in causes])
    if domain in LESIONS:
        missed = only(data, [cause in (_NOT_DONE, _EXCLUDED) for cause in causes])
        table, keys, notes = lesions_of(done, missed, prefix, animals["USUBJID"])
        found = Records(table, keys, {"response": "affected"}, notes)
    else:
        found = _measurements(done, prefix)
    left_out = Counter(filter(None, causes))
    found.notes.extend(f"Left out {plural(count, 'record')} {cause}." for cause, count in left_out.items())
    return found


def _causes(data: DataSet, domain: str, animals: DataSet, *, with_early_ends: bool) -> list[str]:
    """Return for each record why it is left out, in words that follow "records"; blank if it is kept."""
    prefix = domain.upper()
    tests = [code.upper() for code in column(data, f"{prefix}TESTCD")]
    other_tests = set(_OTHER_TESTS)
    if any(code in _TESTS_OF_LESIONS for code in tests):
        other_tests = set(tests) - {"", *_TESTS_OF_LESIONS}
    pools = list(dict.fromkeys(filter(None, column(data, "POOLID"))))
    named = ", ".join(pools if len(pools) <= _MOST_POOLS else [*pools[:_MOST_POOLS], "..."])
    early = {}
    if domain == "om" and not with_early_ends:
        fates = zip(animals["USUBJID"], column(animals, "DSDECOD"), ended_early(animals), strict=True)
        early = {animal: fate.lower() for animal, fate, is_early in fates if is_early}
    causes = []
    variables = (column(data, name) for name in ("USUBJID", "POOLID", f"{prefix}STAT", f"{prefix}EXCLFL"))
    for test, animal, pool, status, flag in zip(tests, *variables, strict=True):
        if pool and not animal:
            causes.append(f"of pools of animals ({named})")
        elif domain in LESIONS and test in other_tests:
            causes.append(f"of the test {test}, which is no examination for lesions")
        elif status.upper() == "NOT DONE":
            causes.append(_NOT_DONE)
        elif flag == "Y":
            causes.append(_EXCLUDED)
        elif animal in early:
            causes.append(f"of animals that did not reach their scheduled kill ({early[animal]})")
        else:
            causes.append("")
    return causes


def _measurements(data: DataSet, prefix: str) -> Records:
    def own(*names: str) -> list[str]:
        return column(data, *(prefix + name for name in names))

    def add_if_it_varies(name: str, cells: list[str]) -> None:
        if _varies(cells, list(keys.values())):
            keys[name] = cells

    results = own("STRESN", "STRESC" if f"{prefix}STRESC" in data else "ORRES")
    keys = {"organ": own("SPEC")} if prefix == "OM" else {}
    keys["parameter"] = own("TEST", "TESTCD")
    for name, variable in _QUALIFIERS.items():
        add_if_it_varies(name, own(variable))
    add_if_it_varies("focus", column(data, "FOCID"))
    units = own("STRESU")
    measured = only(keys | {"": units}, list(map(bool, own("STRESN"))))
    if _varies(measured.pop(""), list(measured.values())):
        keys["unit of measure"] = [unit if number else "" for unit, number in zip(units, own("STRESN"), strict=True)]
    if prefix != "OM":
        keys["day"] = _days(data, prefix)
    add_if_it_varies("time point", own("TPT"))
    for name, variable in _TIE_BREAKS.items():
        if any(cells := _where_needed(own(variable), data["USUBJID"], list(keys.values()))):
            keys[name] = cells
    table = data | keys | {"value": [result or "no result" for result in results], "unit": units}
    return Records(table, list(keys), {"value": "value", "unit": "unit"}, [])


def _days(data: DataSet, prefix: str) -> list[str]:
    """The nominal days. An unscheduled sample stands apart, and the baseline is one day, whenever it was taken."""
    days = column(data, f"{prefix}NOMDY", "VISITDY", f"{prefix}DY")
    is_baseline = [flag == "Y" for flag in column(data, f"{prefix}BLFL")]
    if len({day for day, flagged in zip(days, is_baseline, strict=True) if flagged}) > 1:
        days = ["baseline" if flagged else day for day, flagged in zip(days, is_baseline, strict=True)]
    samples = zip(days, column(data, f"{prefix}DY"), column(data, f"{prefix}USCHFL"), strict=True)
    return [
        f"{actual or day} (unscheduled)" if flag == "Y" and day != "baseline" else day for day, actual, flag in samples
    ]


def _varies(cells: list[str], within: list[list[str]]) -> bool:
    return len(set(zip(*within, cells, strict=True))) > len(set(zip(*within, strict=True)))


def _where_needed(cells: list[str], animals: list[str], keys: list[list[str]]) -> list[str]:
    """Return the cells of the findings in which they tell one animal's records apart, and blanks for the others."""
    findings = list(zip(*keys, strict=True))
    counts = Counter((finding, animal) for finding, animal, _ in set(zip(findings, animals, cells, strict=True)))
    needed = {finding for (finding, _), count in counts.items() if count > 1}
    return [cell if finding in needed else "" for finding, cell in zip(findings, cells, strict=True)]
