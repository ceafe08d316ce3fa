"""Each animal's phase: main, interim, recovery or toxicokinetic. It is from DS where that says, else from its set."""

import re

from lookup.groups import doubts
from lookup.readers.formats import cells
from lookup.readers.send.folder import DataSet, Folder, column

_RECOVERY = re.compile(r"(?<!non)(?<!non[- ])(?<!no )(?<!without )recover", re.IGNORECASE)
_KINETIC = re.compile(r"(?<!non)(?<!non[- _])(?<!not )(?<!no )(\btk\b|toxicokinetic|satellite)", re.IGNORECASE)
_DOSING = re.compile(r"treat|dos(e|ing)|expos|administ", re.IGNORECASE)
_NO_DOSING = re.compile(r"\b(pre|post|non|off|un|after)|free|recover", re.IGNORECASE)
_END = re.compile(r"necrop|sacrif|termina|euthan", re.IGNORECASE)
_UNSCHEDULED = re.compile(r"dead|death|moribund|missing|removed|unscheduled", re.IGNORECASE)
_KILLS = {"INTERIM SACRIFICE": "interim", "RECOVERY SACRIFICE": "recovery", "TERMINAL SACRIFICE": "main"}


def phases_of(folder: Folder, animals: DataSet) -> list[str]:
    """`animals` has the variables of DM, TX and DS."""
    kills = [_KILLS.get(fate.upper()) for fate in column(animals, "DSDECOD")]
    kills_by_set: dict[str, set[str]] = {}
    for code, kill in zip(animals["SETCD"], kills, strict=True):
        kills_by_set.setdefault(code, set()).update([kill] if kill else [])
    phases = []
    for code, kill, planned in zip(animals["SETCD"], kills, _planned(folder, animals), strict=True):
        if kill and kill != "main":
            phases.append(kill)
        elif len(kills_by_set[code]) > 1:  # one set for several phases
            phases.append("main")
        elif planned == "main":  # an animal that died early belongs with its set
            phases.append(next(iter(kills_by_set[code]), "main"))
        else:
            phases.append(planned)
    phases = _with_satellites(animals, phases)
    _warn_of_unmarked_sets(folder, animals, phases)
    return phases


def ended_early(animals: DataSet) -> list[bool]:
    """Return for each animal whether it died, or was killed, out of schedule."""
    fates = zip(column(animals, "DSDECOD"), column(animals, "DSUSCHFL"), strict=True)
    return [flag == "Y" or bool(_UNSCHEDULED.search(fate)) for fate, flag in fates]


def _planned(folder: Folder, animals: DataSet) -> list[str]:
    """By the parameters of TX, unless every set has them, and by the epochs of TA."""

    def marked(parameter: str) -> list[bool]:
        found = [not cells.is_missing(text) for text in column(animals, parameter)]
        return [False] * len(found) if all(found) else found

    recovers = marked("RECSAC")
    if folder.has("ta"):
        arms = _recovering_arms(folder.read("ta"))
        by_arm = [arm in arms for arm in column(animals, "ARMCD")]
    else:
        by_arm = [bool(_RECOVERY.search(name)) for name in column(animals, "ARM", "SET")]
        if any(by_arm) and not any(recovers):
            doubts.warn("there is no TA, so the recovery animals were known by the name of their arm", folder.name)
    phases = []
    for by_set, by_epoch, is_interim, end in zip(
        recovers, by_arm, marked("INTSAC"), column(animals, "TRMSAC"), strict=True
    ):
        if by_set or by_epoch:
            phases.append("recovery")
        else:
            phases.append("interim" if is_interim and cells.is_missing(end) else "main")
    return phases


def _recovering_arms(design: DataSet) -> set[str]:
    """Those with an epoch of recovery, or with more epochs after the last dose than some other arm has."""
    epochs: dict[str, list[str]] = {}
    order = [float(text) if text.isdecimal() else 0 for text in column(design, "TAETORD")]
    rows = zip(order, design["ARMCD"], column(design, "EPOCH", "ELEMENT"), strict=True)
    for _, arm, epoch in sorted(rows, key=lambda row: row[0]):
        epochs.setdefault(arm, []).append(epoch)
    after = {}
    for arm, names in epochs.items():
        dosed = [at for at, name in enumerate(names) if _DOSING.search(name) and not _NO_DOSING.search(name)]
        after[arm] = sum(not _END.search(name) for name in names[max(dosed, default=-1) + 1 :])
    named = {arm for arm, names in epochs.items() if any(map(_RECOVERY.search, names))}
    return named | {arm for arm, count in after.items() if count > min(after.values())}


def _with_satellites(animals: DataSet, phases: list[str]) -> list[str]:
    """TKDESC says only that samples are drawn. Such animals are satellites if others stand for their group."""
    sampled = [bool(_KINETIC.search(text)) for text in column(animals, "TKDESC")]
    groups = list(zip(animals["SEX"], column(animals, "TRTDOS", "SPGRPCD", "GRPLBL"), phases, strict=True))
    with_others = {group for group, is_sampled in zip(groups, sampled, strict=True) if not is_sampled}
    return [
        "toxicokinetic" if is_sampled and phase == "main" and group in with_others else phase
        for phase, group, is_sampled in zip(phases, groups, sampled, strict=True)
    ]


def _warn_of_unmarked_sets(folder: Folder, animals: DataSet, phases: list[str]) -> None:
    marks = zip(animals["SETCD"], column(animals, "SET", "SETLBL"), phases, column(animals, "TKDESC"), strict=True)
    unmarked = (
        code
        for code, name, phase, mark in marks
        if phase == "main" and (_RECOVERY.search(name) or (not mark and _KINETIC.search(name)))
    )
    if codes := ", ".join(dict.fromkeys(unmarked)):
        doubt = (
            f"the names of the sets {codes} speak of recovery or kinetics, but some of their animals are not marked so"
        )
        doubts.warn(f"{doubt}, and count as main; --where SETCD!=CODE leaves a set out", folder.name)
