"""What the results of tests that take a margin share."""

from typing import TypedDict

from precompute.model.margins import MEASURES, Margin


class MarginFields(TypedDict):
    margin: float | None
    measure: str


def margin_fields(margin: Margin | None) -> MarginFields:
    return {"margin": margin.value, "measure": margin.measure} if margin else {"margin": None, "measure": MEASURES[0]}


class WithMargin:
    """`margin` is None where the null hypothesis is that of equal rates. With one, `pi` is the control's rate."""

    margin: float | None
    measure: str

    @property
    def _margin(self) -> Margin | None:
        return None if self.margin is None else Margin(self.measure, self.margin)

    def _hypothesis(self, alternative: str) -> list[str]:
        return [self._margin.hypothesis(alternative)] if self._margin else []
