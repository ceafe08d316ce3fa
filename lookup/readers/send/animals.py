"""The table of subjects: each animal's phase, sex, group and dose, from DM, TX, TA and DS."""

import re
from collections import Counter
from collections.abc import Iterator

from lookup.groups import doubts
from lookup.groups.arrangement import Wording, controls_among, which_control
from lookup.groups.names import names_a_control, names_an_outsider
from lookup.groups.questions import Answer, Question
from lookup.readers.meaning.studies.joined import Joined
from lookup.readers.send.folder import DataSet, Folder, column
from lookup.readers.send.phases import ended_early, phases_of
from precompute.model.errors import InputError
from precompute.model.wording import plural

_NUMBER = re.compile(r"\d+(\.\d*)?|\.\d+")
# What a label may say without naming a compound: its number, its dose, its level.
_NO_COMPOUND = re.compile(
    r"^(g|grp|group|t|set|dose|treatment)?\W*\d+[a-z]?\b|[\d.]+ ?([mμµun]?[gl]|ppm|%|iu)(/\w+)*"
    r"|\b(low|mid|middle|medium|intermediate|high|top|very|dose|group|males?|females?|main|(non)?rec\w*|non|tk)\b|\W"
)


def animals_of(folder: Folder) -> DataSet:
    """DM, DS and the parameters of TX, after the columns phase, sex, group and the dose; in order of dose and set."""
    animals, design = folder.read("dm", "SETCD", "SEX"), folder.read("tx", "TXPARMCD", "TXVAL")
    sets: dict[str, dict[str, str]] = {}
    for code, name, parameter, value in zip(
        design["SETCD"], column(design, "SET"), design["TXPARMCD"], design["TXVAL"], strict=True
    ):
        known = sets.setdefault(code, {"SET": name})
        known[parameter] = "; ".join(dict.fromkeys(filter(None, [known.get(parameter), value])))
    if unknown := sorted(set(animals["SETCD"]) - sets.keys()):
        raise InputError(f"{folder.name}: DM has animals of the set {unknown[0]!r}, which TX does not describe")
    for parameter in dict.fromkeys(name for known in sets.values() for name in known):
        animals.setdefault(parameter, [sets[code].get(parameter, "") for code in animals["SETCD"]])
    if folder.has("ds"):
        fates = folder.read("ds")
        row_of = {animal: row for row, animal in enumerate(fates["USUBJID"])}
        for name in (name for name in fates if name.startswith("DS")):
            animals[name] = [fates[name][row_of[animal]] if animal in row_of else "" for animal in animals["USUBJID"]]
    phases = phases_of(folder, animals)
    labels = column(animals, "GRPLBL", "SETLBL", "SET", "SETCD")
    doses, unit = _doses(animals, labels)
    sexes = animals.pop("SEX")
    own = {
        "phase": phases,
        "sex": sexes,
        "group": _group_names(labels, list(zip(phases, sexes, strict=True)), doses, unit),
    }
    table = own | ({f"dose ({unit})" if unit else "dose": doses} if any(doses) else {}) | animals
    rows = sorted(
        range(len(doses)), key=lambda row: (float(doses[row] or "inf"), list(sets).index(animals["SETCD"][row]))
    )
    return {name: [cells[row] for row in rows] for name, cells in table.items()}


def _doses(animals: DataSet, labels: list[str]) -> tuple[list[str], str]:
    """None at all, unless each dosed group has a number, and all in one unit."""
    texts, units = column(animals, "TRTDOS"), column(animals, "TRTDOSU")
    pairs = zip(texts, labels, strict=True)
    doses = [
        f"{float(text):.15g}" if _NUMBER.fullmatch(text) else "0" if names_a_control(label) else ""
        for text, label in pairs
    ]
    dosed = [
        (dose, unit)
        for dose, unit, label in zip(doses, units, labels, strict=True)
        if dose != "0" and not names_an_outsider(label)
    ]
    if dosed and all(dose for dose, _ in dosed) and len({unit.casefold() for _, unit in dosed}) == 1:
        return doses, dosed[0][1]
    doubts.warn("TX does not give each group one dose in one unit, so the doses are not used")
    return [""] * len(labels), ""


def _group_names(labels: list[str], strata: list[tuple[str, str]], doses: list[str], unit: str) -> list[str]:
    """Where each phase or sex has a label of its own for a dose, the dose names the group."""
    kinds = set(zip(doses, strata, labels, strict=True))
    in_stratum = Counter((dose, stratum) for dose, stratum, _ in kinds)
    in_all = Counter(dose for dose, _ in set(zip(doses, labels, strict=True)))
    if all(doses) and max(in_stratum.values()) == 1 < max(in_all.values()) and not any(map(names_an_outsider, labels)):
        return [f"{dose} {unit}".strip() for dose in doses]
    return labels


def confirm_design(joined: Joined, *, is_one_series: bool) -> None:
    """What the files leave open, among the animals that are kept."""
    table = joined.subjects
    options = table.options
    names = [joined.groups.names[member] for member in joined.groups.members.tolist()]
    heading = table.heading(table.group_role)
    doses: dict[str, float] = {}
    if "score" in table.places:
        firsts: dict[tuple[object, ...], str] = {}
        for stratum, name, dose in zip(joined.strata(), names, table.texts("score"), strict=True):
            doses |= {name: float(dose)} if _NUMBER.fullmatch(dose) else {}
            if (first := firsts.setdefault((stratum, name), dose)) != dose:
                answers = [
                    Answer("for a group a dose", {"columns": {"group": table.heading("score")}}),
                    Answer("for a group a set", {"columns": {"group": "SET"}}),
                    Answer("to take them together, without a trend", {"columns": {"score": ""}}),
                ]
                raise table.question(f"the label {name!r} stands for the doses {first} and {dose}", [heading], answers)
    controls = list(controls_among(joined.groups.names, doses or None))
    if len(controls) > 1 and options.control is None:
        raise which_control(controls, Wording("--control", "", heading))
    if doses and not is_one_series and (question := _which_compound(joined, names, controls)):
        raise question


def _which_compound(joined: Joined, names: list[str], controls: list[str]) -> Question | None:
    table = joined.subjects
    heading, dose = table.heading(table.group_role), table.heading("score")
    articles = table.with_roles({"TRT": table.place_of("TRT")}).texts("TRT") if "TRT" in table.headings else names
    compounds: dict[str, list[str]] = {}
    for name, article in dict.fromkeys(zip(names, articles, strict=True)):
        if name not in controls and not names_an_outsider(name):
            compounds.setdefault(article if article != name else _NO_COMPOUND.sub("", name.casefold()), []).append(name)
    if len(compounds.keys() - {""}) < 2:
        return None
    answers = [
        *(Answer(f"for {' and '.join(each)}", {"where": {heading: [*controls, *each]}}) for each in compounds.values()),
        Answer("to compare all with the control, without a trend", {"columns": {"score": ""}}),
        Answer("if they are doses of one compound", {"columns": {"score": dose}}),
    ]
    return table.question("the groups seem to have had different compounds", [heading], answers)


def notes_on(joined: Joined) -> Iterator[str]:
    """Which sets made up each group, and which of the animals with a record did not reach their planned end."""
    table = joined.subjects.with_roles({name: joined.subjects.place_of(name) for name in ("phase", "SETCD")})
    phases, codes, members = table.texts("phase"), table.texts("SETCD"), joined.groups.members.tolist()
    shown = {phases[owner] for owner in joined.owners}
    sets: dict[str, dict[str, Counter[str]]] = {}
    for phase, member, code in sorted(zip(phases, members, codes, strict=True)):
        sets.setdefault(phase, {}).setdefault(joined.groups.names[member], Counter())[code] += 1
    for phase, groups in sets.items():
        parts = (
            f"{name}: " + " and ".join(f"set {code} ({plural(n, 'animal')})" for code, n in each.items())
            for name, each in groups.items()
        )
        yield f"Phase {phase}{'' if phase in shown else ', which has no records here'}. {'; '.join(parts)}."
    names = [name for name in ("DSDECOD", "DSUSCHFL") if name in table.headings]
    if fates := {name: table.with_roles({name: table.place_of(name)}).texts(name) for name in names}:
        ends = list(zip(column(fates, "DSDECOD"), ended_early(fates), strict=True))
        if early := Counter(ends[owner][0].lower() for owner in sorted(set(joined.owners)) if ends[owner][1]):
            yield f"Animals that ended early are included: {', '.join(f'{fate} ({n})' for fate, n in early.items())}."
