"""Sentences on how a p-value was obtained. A report prints them, and a study keeps them beside each finding."""

from collections.abc import Iterator, Sequence

from lookup.analysis.rates.adjusted_for import AdjustedFor
from precompute.model.wording import figure, plural

_MOST_NAMED = 12  # strata


def remark_on_enclosure(subject: str, lower: float, upper: float, alpha: float) -> str | None:
    """Return the ends of a p-value if they differ in print, as where the scores have too many sums to list."""
    if lower >= upper * (1 - 1e-6) or upper <= 1e-280:
        return None
    doubt = "; alpha lies between, so the test does not reject" if lower <= alpha < upper else ""
    return (
        f"{subject} is proven to lie between {figure(lower)} and {figure(upper)}, and the upper end is reported{doubt}."
    )


def remarks_on(adjusted: AdjustedFor | None, tests: Sequence[str]) -> Iterator[str]:
    """Yield which strata had no bearing, and which splits were drawn. `tests` name the tests, as by their arms."""
    if adjusted is None:
        return
    if len(set(adjusted.uninformative)) == 1:
        yield from _on_strata(adjusted, "", adjusted.uninformative[0])
    else:
        for test, names in zip(tests, adjusted.uninformative, strict=False):
            yield from _on_strata(adjusted, f" for {test}", names)
    if adjusted.resamples and adjusted._was_drawn:
        drawn = ", ".join(test for test, exact in zip(tests, adjusted.exact, strict=True) if not exact)
        which = f" for {drawn}" if any(adjusted.exact) else ""
        yield f"Up to {plural(adjusted.resamples, 'split')} were drawn at random{which}; the level is unaffected."


def _on_strata(adjusted: AdjustedFor, which: str, names: Sequence[str]) -> Iterator[str]:
    if not names:
        return
    all_strata = {name for parts in adjusted.parts for name, _, _ in parts}
    named = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        named += f", and {len(names) - _MOST_NAMED:,} more"
    yield f"Strata without information{which}, {len(names):,} of {len(all_strata):,}: {named}."
