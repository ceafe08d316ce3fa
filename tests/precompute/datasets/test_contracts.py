from support import ROOT

from precompute.datasets.contracts import contracts


def test_schemas_are_those_of_the_code():
    assert {file.name: file.read_text(encoding="utf-8") for file in (ROOT / "schemas").glob("*.json")} == contracts()
