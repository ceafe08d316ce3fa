"""A made-up toxicity study in SEND's shape: `python made_up_send.py FOLDER` writes the one in send/."""

import random
import sys
from pathlib import Path
from typing import Any

Rows = list[dict[str, Any]]

DOSES = (0, 10, 30, 100)
_SEVERITIES = ("MINIMAL", "MILD", "MODERATE", "MARKED")
_LESIONS = {"LIVER": ("HYPERTROPHY", "NECROSIS"), "KIDNEY": ("CAST",)}
_WEIGHTS = {"LIVER": 11.0, "KIDNEY": 2.4}
_TESTS = {"ALT": ("Alanine Aminotransferase", "U/L", 40.0), "BILI": ("Bilirubin", "mg/dL", 0.14)}


def data_sets(main: int = 6, recovery: int = 3, more: int = 0, days: int = 3, seed: int = 1) -> dict[str, Rows]:
    """`main` and `recovery` are animals of each sex and group; `more` adds so many organs and laboratory tests."""
    draw = random.Random(seed)
    data: dict[str, Rows] = {name: [] for name in ("dm", "tx", "ta", "mi", "om", "bw", "lb")}
    for number, dose in enumerate(DOSES, 1):
        label = f"{dose} mg/kg" if dose else "Vehicle"
        for code, size in ((f"{number}", main), (f"{number}R", recovery * (dose in (0, DOSES[-1])))):
            epochs = ["Treatment", "Recovery"][: 1 + code.endswith("R")]
            design = {"GRPLBL": label, "TRTDOS": str(dose), "TRTDOSU": "mg/kg"} if size else {}
            data["ta"] += [{"ARMCD": code, "EPOCH": epoch} for epoch in epochs if size]
            data["tx"] += [{"SETCD": code, "TXPARMCD": name, "TXVAL": value} for name, value in design.items()]
            for sex, own in ((sex, own) for sex in "FM" for own in range(1, size + 1)):
                animal = f"{code}{sex}{own:02}"
                data["dm"].append({"USUBJID": animal, "SEX": sex, "ARMCD": code, "SETCD": code})
                effect, size_of = dose / DOSES[-1] / len(epochs) ** 2, 1.0 if sex == "M" else 0.65
                for name, rows in _records(draw, effect, size_of, more, days).items():
                    data[name] += [{"USUBJID": animal} | row for row in rows]
    return data


def _records(draw: random.Random, effect: float, size: float, more: int, days: int) -> dict[str, Rows]:
    """Of one animal. The liver and its enzyme respond to the dose."""
    others = [f"ORGAN {number}" for number in range(1, more + 1)]
    found: dict[str, Rows] = {"mi": [], "om": [], "bw": [], "lb": []}
    for organ, lesions in (_LESIONS | dict.fromkeys(others, ("CYST",))).items():
        rise = effect * (organ == "LIVER")
        seen = [name for place, name in enumerate(lesions, 1) if draw.random() < 0.06 + 0.85 * rise / place]
        for name in seen or ["NORMAL"]:
            severity = _SEVERITIES[int(draw.random() * (1.5 + 2 * rise))] if seen else ""
            found["mi"].append({"MISPEC": organ, "MISTRESC": name, "MISEV": severity})
    for organ, weight in (_WEIGHTS | dict.fromkeys(others[::4], 1.0)).items():
        value = round(weight * size * draw.gauss(1 + 0.3 * effect * (organ == "LIVER"), 0.08), 3)
        found["om"].append(
            {"OMTESTCD": "WEIGHT", "OMTEST": "Weight", "OMSPEC": organ, "OMSTRESN": value, "OMSTRESU": "g"}
        )
    start = draw.gauss(300, 15) * size
    for week in range(days):
        grams = float(round(start * (1 + week * (0.08 - 0.04 * effect)) + draw.gauss(0, 4)))
        found["bw"].append(
            {"BWTESTCD": "BW", "BWTEST": "Body Weight", "BWSTRESN": grams, "BWSTRESU": "g", "VISITDY": 1 + 7 * week}
        )
    for code, (name, unit, usual) in (_TESTS | {f"T{i}": (f"Test {i}", "g/L", 5.0) for i in range(more)}).items():
        value = float(f"{usual * draw.lognormvariate(0.7 * effect * (code == 'ALT'), 0.2):.3g}")
        result = (
            {"LBSTRESC": "<0.1", "LBSTRESN": None} if value < 0.1 else {"LBSTRESC": f"{value:g}", "LBSTRESN": value}
        )
        found["lb"].append({"LBTESTCD": code, "LBTEST": name, **result, "LBSTRESU": unit, "VISITDY": 29})
    return found


def write(data: dict[str, Rows], folder: Path) -> Path:
    """As SAS transport files; this takes pandas and pyreadstat."""
    import pandas
    import pyreadstat

    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in data.items():
        pyreadstat.write_xport(pandas.DataFrame(rows), folder / f"{name}.xpt", table_name=name, file_format_version=5)
    return folder


if __name__ == "__main__":
    write(data_sets(), Path(sys.argv[1]))
