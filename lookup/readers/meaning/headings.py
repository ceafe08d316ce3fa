"""The headings that each role is known by, and the forms of table that they make up."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from lookup.readers.formats.cells import heading_of

Names = tuple[str, ...]  # in falling rank; the headings in one item, with spaces between, are rivals
Roles = dict[str, Names]

GROUP: Roles = {
    "group": (
        "group",
        "treatment arm dose_group treatment_group",
        "trt grp treatment_arm study_arm group_name trta trtp trt01a trt01p actarm",
    )
}
DOSE: Roles = {"score": ("score", "scores dose concentration", "conc doses dosage trtdos", "dose_level")}
SUCCESSES: Roles = {"successes": ("successes", "success events responders cases x", "affected responding", "incidence")}
FAILURES: Roles = {"failures": ("failures", "failure nonresponders non_responders nonevents non_events unaffected")}
TRIALS: Roles = {
    "trials": ("trials", "n total size subjects examined", "tested at_risk sample_size group_size", "animals")
}
RESPONSE: Roles = {"response": ("response", "outcome success event result y", "responder responded affected")}
FREQUENCY: Roles = {"count": ("count", "frequency freq n", "counts")}
_WHO = ("subject", "patient", "animal", "participant", "subj", "pat", "mouse", "rat")
_IDS = [who + tail for tail in ("_id", "id", "_no", "_number", "_#", "") for who in _WHO]
SUBJECT: Roles = {"subject": ("usubjid", *_IDS, "pid", "id")}

_COUNTED = ("successes", "failures", "trials", "count")
_MEASURED = ("group", "score", "value", "mean", "sd", "response")
_BRACKETS = re.compile(r"(.+?)_?[(\[](.*)[)\]]")
_DOSE_UNIT = re.compile(r"[_.,/]+(in_)?([mμunk]?(g|l|m|mol)|mgkg|pp[mb]|gy|iu|%)([_./].*)?$")
_NUMBER_OF = re.compile(r"^(n_|no\._?|num_|number_)(of_)?(animals_|subjects_|patients_)?")


class Layout(NamedTuple):
    """The columns of one form of data."""

    shape: str
    required: Roles
    optional: Mapping[str, Names] = {}


def places_of(role: str, names: Names, headings: Sequence[str], taken: Collection[int] = ()) -> list[int]:
    """The columns with the best of these names. A heading with a unit ranks under all those without."""
    normal = {place: heading_of(heading) for place, heading in enumerate(headings) if place not in taken}
    for spelt in (normal, {place: _bare(role, heading) for place, heading in normal.items()}):
        for rivals in map(str.split, names):
            if places := [place for place, heading in spelt.items() if heading in rivals]:
                return places
    return []


def places_named(name: str, headings: Sequence[str]) -> list[int]:
    """The columns that the user may mean, who need not type a unit or mind the case."""
    typed = [place for place, heading in enumerate(headings) if heading == name]
    return typed or places_of("value", (heading_of(name),), headings)


def _bare(role: str, heading: str) -> str:
    if role not in (*_COUNTED, *_MEASURED, "subject"):
        return heading
    if brackets := _BRACKETS.fullmatch(heading):
        # "Incidence (%)" is no count.
        if role in _COUNTED and brackets[2].rstrip(".") not in ("n", "no", "#", "count", "number", "animals"):
            return heading
        heading = heading if role == "response" and "%" in brackets[2] else brackets[1]
    if role == "score":
        heading = _DOSE_UNIT.sub("", heading)
    return (_NUMBER_OF.sub("", heading) if role in _COUNTED else heading).strip("._").replace(".", "_")
