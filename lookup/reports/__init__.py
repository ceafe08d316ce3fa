"""A single analysis as a page of a report: the user's headings, the test in words, and one sentence of conclusion."""

from collections.abc import Callable
from typing import Any

from lookup.printing.document import Document, of_summary
from lookup.reports import measurements, rates
from lookup.reports.page import Page

_PAGES: dict[str, Callable[[Any], Page]] = {
    "ManyToOne": rates.many_to_one,
    "Trend": rates.trend,
    "NoEffectDose": rates.no_effect,
    "Intervals": rates.intervals,
    "Endpoints": rates.endpoints,
    "Dunnett": measurements.dunnett,
    "Williams": measurements.williams,
    "EffectiveDose": measurements.effective_dose,
    "RankTest": measurements.ranks,
    "RelativeEffects": measurements.effects,
}


def document_of(result: Any) -> Document:
    page = _PAGES.get(type(result).__name__)
    return of_summary(result._report()) if page is None else page(result).document(result.reading)
