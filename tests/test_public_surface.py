"""What was released keeps working: additions pass, removals and changes fail."""

import pytest
from public_surface import facts, signature_facts
from support import ROOT


def test_every_released_fact_still_holds():
    """The list holds the facts of every release up to 0.2.0. Never take a line out."""
    released = (ROOT / "tests" / "reference" / "public_surface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 3_900
    today = facts()
    today |= {fact.replace("repeatable", "a value") for fact in today}  # an option may become repeatable
    assert sorted(set(released) - today) == []


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, d=3, *, e=4, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=0, *, c=2: None, False),
        (lambda a, d=3, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
        (lambda z, b=1, *, c=2: None, False),
    ],
)
def test_only_additions_pass(changed, compatible):
    released = set(signature_facts("f", lambda a, b=1, *, c=2: None))
    assert (released <= set(signature_facts("f", changed))) == compatible
