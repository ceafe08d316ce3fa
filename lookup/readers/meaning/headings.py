"""The headings that each role is known by, and the forms of table that they make up. No heading outranks another."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from lookup.readers.formats.cells import heading_of

Names = tuple[str, ...]
Roles = dict[str, Names]


def words(*texts: str) -> Names:
    return tuple(" ".join(texts).split())


GROUP: Roles = {
    "group": words(
        "group treatment arm dose_group treatment_group",
        "trt grp treatment_arm study_arm group_name trta trtp trt01a trt01p actarm",
    )
}
DOSE: Roles = {"score": words("score scores dose concentration conc doses dosage trtdos dose_level")}
DEATHS = words(
    "dead deaths died mortality mortalities immobile immobilised immobilized immobility",
    "immobilisation immobilization",
)
SURVIVORS = words("alive survived survivors surviving living live mobile")
TUMOURS = words("tumour tumor tumours tumors neoplasm")
SUCCESSES: Roles = {"successes": words("successes success events responders cases x affected responding incidence")}
FAILURES: Roles = {"failures": words("failures failure nonresponders non_responders nonevents non_events unaffected")}
TRIALS: Roles = {
    "trials": words(
        "trials n total size subjects examined tested at_risk sample_size group_size animals",
        "introduced n_exposed no._exposed no_exposed number_exposed",  # alone, exposed is often a flag
    )
}
RESPONSE: Roles = {"response": words("response outcome success event result y responder responded affected")}
FREQUENCY: Roles = {"count": words("count frequency freq n counts")}
UNIT: Roles = {"unit": words("unit units avalu")}
_WHO = ("subject", "patient", "animal", "participant", "subj", "pat", "mouse", "rat")
_IDS = [who + tail for tail in ("_id", "id", "_no", "_number", "_#", "") for who in _WHO]
SUBJECT: Roles = {"subject": ("usubjid", *_IDS, "pid", "id")}

_WEAK = words("x y size total events cases subjects id pid")  # each means many things
_COUNTED = ("successes", "failures", "trials", "count")
_MEASURED = ("group", "score", "value", "mean", "sd", "response")
_BRACKETS = re.compile(r"(.+?)_?[(\[](.*)[)\]]")
_DOSE_UNIT = re.compile(r"[_.,/]+(in_)?([mμunk]?(g|l|m|mol)|mgkg|pp[mb]|gy|iu|%)([_./].*)?$")
_NUMBER_OF = re.compile(
    r"^(n_|no\._?|no_(?=of_|dead|exam|affect|test|immob|animals)|num_|number_)(of_)?(animals_|subjects_|patients_)?"
)
_WHEN = r"[(\[]?((at|after|by|on)_)?(\d+_?(h|hrs?|hours?|d|days?|wks?|weeks?)|(day|week)_?\d+)[)\]]?"
# Words before or after a role's heading that say which of several it is.
_QUALIFIERS = {
    role: re.compile(rf"^(({either})_)+(?=.)|(?<=.)(_[(\[]?({either})[)\]]?)+(?=$|_?[(\[])")
    for role, either in {
        "group": "actual|planned|assigned|received|randomi[sz]ed|label|description",
        "score": "nominal|measured|actual|target|achieved|mean|test|exposure",
        "successes": f"cumulative|cum\\.?|total|{_WHEN}",
        "failures": f"total|{_WHEN}",
        "trials": "total|initial|final",
        "response": f"best|overall|confirmed|{_WHEN}",
    }.items()
}
# Words within a heading that suggest a role. They order proposals, and find a weak heading its rivals.
_SUGGESTIONS = {
    "group": r"dos[ei].*|conc.*|konz.*|treat.*|trat.*|trt|[rt]x|group.*|grp|arm|diet|condition|exposure|pp[mb]|"
    r"rate",
    "successes": r"dead|deaths?|died|mort(?!prop).*|immob.*|kill.*|kd|knock.*|affected|infected|respon[ds].*|tumou?rs?|"
    r"pos(itive)?|abnormal|malform.*|deform.*|events?|cases|suc+(ess.*)?|germ(inated)?|muert.*|tote?|r",
    "failures": r"alive|live|living|surv.*|nsurv|mobile|unaffected|normal|negative|healthy|vivos?|hatched|emerged|"
    r"fail(ed|ures?)?",
    "trials": r"n|sum|tot(al)?.*|exposed|introduced|initial|start|tested|examined|treated|dosed|randomi[sz]ed|enrolled|"
    r"evalua.*|analy[sz]ed|risk|denominator|patients|participants|organisms|individuals|animals|ninit",
    "response": r"status|outcome|response|results?|event|dead|death|died|alive|surv.*|mort.*|infected|tumou?r|hatched|"
    r"cured?|improved|recovered|relapsed?|germ(inat(ed|ion))?|emerged",
    "value": r"value|resp.*|result|growth|yield|offspring|neonates|repro.*|fecundity|biomass|weight|length|mass",
    "sd": r"sd|std|stdev|stddev|deviation",
}


class Layout(NamedTuple):
    """The columns of one form of data."""

    shape: str
    required: Roles
    optional: Mapping[str, Names] = {}


def by_group_or_dose(shape: str, required: Roles, optional: Roles, dose: Roles = DOSE) -> list[Layout]:
    """Return the layout with a column of groups and perhaps one of doses, and that with the doses alone."""
    return [Layout(shape, {**GROUP, **required}, {**dose, **optional}), Layout(shape, {**dose, **required}, optional)]


def places_of(role: str, names: Names, headings: Sequence[str], taken: Collection[int] = ()) -> list[int]:
    """Every column with one of these names, with or without a unit.

    Their order decides nothing but whose labels are shown, among columns that agree.
    """
    return [place for place in _places_of(role, names, tuple(headings)) if place not in taken]


@lru_cache(maxsize=1024)  # the layouts ask again and again
def _places_of(role: str, names: Names, headings: tuple[str, ...]) -> tuple[int, ...]:
    whole = [heading_of(heading) for heading in headings]
    found: list[int] = []
    for spellings in (whole, [bare(role, heading) for heading in whole]):
        for name in names:
            found += [place for place, spelling in enumerate(spellings) if spelling == name]
    return tuple(sorted(dict.fromkeys(found), key=lambda place: is_qualified(role, headings[place])))


def names_groups(headings: Sequence[str]) -> bool:
    """Whether one of them is known as that of the groups or the doses."""
    return any(places_of(role, names, headings) for role, names in (GROUP | DOSE).items())


def places_named(name: str, headings: Sequence[str]) -> list[int]:
    """The columns that the user may mean, who need not type a unit or mind the case. #4 is the fourth."""
    typed = [place for place, heading in enumerate(headings) if heading == name]
    position = re.fullmatch(r"#(\d{1,6})", name)
    if position and not typed:
        return [int(position[1]) - 1] if 1 <= int(position[1]) <= len(headings) else []
    alike = [place for place, heading in enumerate(headings) if heading_of(heading) == heading_of(name)]
    return typed or alike or places_of("value", (heading_of(name),), headings)


def label_of(place: int, headings: Sequence[str]) -> str:
    """Return the name by which `places_named` finds this column alone, and which an option can hold."""
    heading = headings[place]
    is_usable = heading and headings.count(heading) == 1 and "=" not in heading and not heading.endswith("!")
    return heading if is_usable else f"#{place + 1}"


@lru_cache(maxsize=4096)
def suggests(role: str, heading: str) -> bool:
    """Whether a word of the heading is one that columns of this role often have. A share is no count."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()
    if role in _COUNTED and re.search(r"%|pct|perc|prop|rate\b|ratio\b", spaced):
        return False
    return any(re.fullmatch(_SUGGESTIONS.get(role, role), word) for word in re.findall(r"[^\W\d_]+", spaced))


def is_weak(role: str, heading: str) -> bool:
    return bare(role, heading) in _WEAK


def unqualified(role: str, heading: str) -> str:
    return _QUALIFIERS[role].sub("", heading_of(heading)) if role in _QUALIFIERS else heading_of(heading)


def is_qualified(role: str, heading: str) -> bool:
    """Like "measured concentration" or "dead at 48 h"."""
    return unqualified(role, heading) != heading_of(heading)


@lru_cache(maxsize=4096)
def bare(role: str, heading: str) -> str:
    """Without a unit, or words like "number of" and "nominal"."""
    heading = unqualified(role, heading)
    if role not in (*_COUNTED, *_MEASURED, "subject"):
        return heading
    if brackets := _BRACKETS.fullmatch(heading):
        # "Incidence (%)" is no count.
        if role in _COUNTED and brackets[2].rstrip(".") not in ("n", "no", "#", "count", "number", "animals"):
            return heading
        if role != "response" or "%" not in brackets[2]:
            heading = brackets[1]
    if role == "score":
        heading = _DOSE_UNIT.sub("", heading)
    if role in _COUNTED:
        heading = _NUMBER_OF.sub("", heading)
    return heading.strip("._").replace(".", "_")


def unit_in(heading: str) -> str:
    """Return what stands in brackets at its end, as in "Dose (mg/kg)"."""
    brackets = re.search(r"[(\[](.+)[)\]]$", heading)
    return brackets[1] if brackets else ""
