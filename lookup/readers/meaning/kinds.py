"""What a heading suggests of a column without a role. That may order answers or add a warning, but stops nothing."""

import re
from functools import lru_cache
from typing import Literal

from lookup.readers.formats.cells import heading_of
from lookup.readers.meaning.headings import DEATHS, words

#   time        when a row was observed          dated      what was found at a time, as under day7
#   cluster     a tank or litter                 member     a subject's number within one
#   key         what was observed                stratum    a kind of subject
#   experiment  what has a control of its own    covariate  a fact about a subject or its tank
#   measure     a covariate or an outcome        note       an id or a percentage
Kind = Literal[
    "time", "dated", "cluster", "member", "key", "stratum", "experiment", "covariate", "measure", "note", "unknown"
]

_TIME_UNITS = words("day days d hour hours h hr hrs week weeks wk wks month months minute minutes min hpf dpf dph")
_WHOLE: dict[Kind, tuple[str, ...]] = {
    "time": words(
        *_TIME_UNITS,
        "t time times timepoint visit visitnum visitdy avisit avisitn ady atpt period occasion session cycle",
        "timing date duration pnd gd tag zeit stunden woche jour temps",
    ),
    "cluster": words(
        "tank litter dam cage replicate rep repl vessel beaker flask jar chamber pen aquarium plate well dish pot plot",
        "hive colony unit cluster bottle vial tube container sample",
    ),
    "member": words("fish pup fetus foetus embryo plant individual larva egg bird worm daphnid seedling organism"),
    "key": words(
        "organ tissue parameter param paramcd endpoint analyte variable measure finding lesion term",
        "aedecod aeterm lbtest lbtestcd",
    ),
    "stratum": words(
        "sex gender site siteid centre center region country stratum strata block batch lot run cohort lab laboratory",
        "hospital clinic race phase",
    ),
    "experiment": words(
        "strain generation study studyid trial experiment species substance compound chemical product item article",
        "insecticide herbicide pesticide drug population clone isolate treatment treat trt",
    ),
}
_FILLERS = words(
    "id no nr num number code name of on at in to after study test exposure sampling observation obs assessment point",
    "analysis nominal death sacrifice survival follow up elapsed died removal necropsy kill termination until dpi",
)
_IN_PART: dict[Kind, tuple[str, ...]] = {
    "note": words(
        "note notes comment comments remark remarks % pct perc percent percentage rate proportion prop fraction ratio",
        "id index idx row rownum rowid rownames obs unnamed code key order seq record line version page ci se sd sem",
    ),
    "covariate": words(
        "age temp temperature ph oxygen o2 do salinity hardness conductivity humidity light bmi year baseline",
        "smoker smoking diabetes diabetic ecog stage prior parity operator technician observer room rack shelf volume",
        "covariate litter",
    ),
    "measure": words("weight wt bw length height mass diameter pressure"),
}
_LIFETIME = re.compile(r"^surv(ival|time)?\b|life_?(span|time)|futime|dthdy|dsstdy|days?_?on_?study|age_?at_?death")
_UNIT = re.compile(r"[(\[](.*)[)\]]")


def names_a_lifetime(heading: str) -> bool:
    """Of a subject. Over a group's counts, a heading like survival means something else."""
    return bool(_LIFETIME.search(heading_of(heading)))


@lru_cache(maxsize=1024)
def kind_of(heading: str) -> Kind:
    kind = _kind_of_words(heading)
    if heading.isdigit() or (kind == "time" and any(map(str.isdigit, heading))):
        return "dated"
    return kind


def _kind_of_words(heading: str) -> Kind:
    text = heading_of(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID$)", " ", heading))
    brackets = _UNIT.search(text)
    unit = brackets[1] if brackets else ""
    parts = re.findall(r"o2|[^\W\d_]+|%", _UNIT.sub("", text))
    for kind, known in _WHOLE.items():
        if any(part in known for part in parts) and all(part in known or part in _FILLERS for part in parts):
            return kind
    if "%" in unit or all(part in ("no", "nr", "number", "num") for part in parts):
        return "note"
    for kind, known in _IN_PART.items():
        if any(part in known for part in parts):
            return kind
    if unit in _TIME_UNITS and not any(part in DEATHS for part in parts):
        return "time"
    return "measure" if re.fullmatch(r"[mμunkc°]?[glmc](/.*)?", unit) else "unknown"
