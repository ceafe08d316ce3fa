"""Every result renders in every format, and is saved whole, never over its data."""

import json
import re
import shutil

import pytest
from support import ROOT

import lookup
from lookup.printing.formats import FORMATS
from lookup.reports import DESCRIPTIONS, describe
from lookup.results import Result

ANSWERS = {
    "CriticalValue": lambda: lookup.critical_value(12, 8, 2),
    "PValue": lambda: lookup.p_value(2.2, 12, 8, 2),
    "TrendCriticalValue": lambda: lookup.trend_critical_value([5, 5, 5]),
    "DunnettConstants": lambda: lookup.dunnett_constants(2, df=12),
    "WilliamsConstants": lambda: lookup.williams_constants(2, df=12),
    "Power": lambda: lookup.power([12, 8, 8], [0.1, 0.3, 0.7]),
    "SizeCurve": lambda: lookup.size_curve([12, 8], [0.2, 0.5]),
    "SampleSize": lambda: lookup.sample_size([0.1, 0.8]),
    "AtLeast": lambda: lookup.at_least(2, [2.9, 2.4, 0.3], df=20),
    "Dunnett": lambda: lookup.dunnett([2.9, 2.4, 0.3], df=20),
    "ManyToOne": lambda: lookup.many_to_one([9, 1], [12, 12], procedure="holm", test="fisher"),
    "EndpointsRegion": lambda: lookup.endpoints_region({"00": 4, "10": 1, "01": 1, "11": 6}, 6),
    "EndpointsPower": lambda: lookup.endpoints_power([2, 2], [0.2, 0.2], [0.8, 0.8]),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_lookups_and_plans_print_as_a_page_of_a_report(name, tmp_path):
    result = ANSWERS[name]()
    description = describe(result)
    assert type(result).__name__ == name
    assert description.conclusion.endswith(".") and description.method
    for format, kind in FORMATS.items():
        result.save(tmp_path / f"result.{kind.suffixes[0]}")
        assert isinstance(result.render(format), bytes) == kind.is_binary
    page = (tmp_path / "result.md").read_text(encoding="utf-8")
    assert not re.search(r"\bsup\b|\bpi\b|n0|_[a-z]|\de-\d|\d\.[1-9]\d{4}|--[a-z]", page), page
    assert f"exactcrit {lookup.__version__}" in page
    assert json.loads((tmp_path / "result.json").read_text()).keys() == result.to_dict().keys()


def test_every_public_result_has_a_description():
    classes = [getattr(lookup, name) for name in lookup.__all__]
    results = {each.__name__ for each in classes if isinstance(each, type) and issubclass(each, Result)}
    assert len(results) > 20 and results <= set(DESCRIPTIONS)


def test_a_result_is_not_saved_over_its_data(tmp_path):
    data = shutil.copy(ROOT / "docs" / "examples" / "mice.csv", tmp_path)
    with pytest.raises(lookup.InputError, match="would be overwritten"):
        lookup.analyze("many-to-one", data).save(data)


def test_fishers_test_names_the_direction_of_the_rates():
    assert "shown to be lower in arm 1" in " ".join(str(ANSWERS["ManyToOne"]()).split())
