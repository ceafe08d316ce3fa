"""The verdict of a test from the top dose down, for rates, means and ranks: the NOEC, the LOEC, and any doubt."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

from lookup.guarantees import joined
from precompute.model.serialisable import Serialisable

_SHAPE_LEVEL = 0.05  # over all pairs of groups
_IN_DOUBT = "The NOEC and LOEC are in doubt."
_PASSED_OVER = "The data show an effect at {} (unadjusted p at most {}), which the steps do not reach or do not reject."
_CANNOT_REJECT = "The steps end at {}, where no effect could have been shown. {}"
_WRONG_WAY = "The {} clearly {}, but the alternative is {}, which assumes that they are monotone the other way."
_NOT_MONOTONE = "The {} are clearly not monotone in the dose: they {}. This test assumes that they are."


class Shape(NamedTuple):
    """What the data say of the course of the response. If it runs the `wrong_way`, the effect is not looked for."""

    monotone: bool = True
    wrong_way: bool = False
    caution: str | None = None


@dataclass(frozen=True)
class Verdict(Serialisable):
    """The NOEC and the LOEC of an analysis, and any doubt about them.

    Attributes
    ----------
    noec, loec : str or None
        The names of the highest dose that is not rejected, and of the lowest that is. Each is None if there is none.
    noec_dose, loec_dose, unit
        Their concentrations and the unit, where a table gave them.
    in_doubt : bool
        Whether any of the next three fields gives a reason for doubt.
    monotone : bool
        It is false if the response is clearly not monotone in the dose.
    passed_over : tuple of str
        The doses that are not rejected, although they show an effect by themselves.
    cannot_reject : bool
        Whether the steps ended at a test that no data could have made significant.
    wrong_way : bool
        Whether the response clearly runs against the alternative.

    Examples
    --------
    >>> verdict = exactcrit.analyze("noec", "daphnia.csv").verdict
    >>> verdict.noec_dose, verdict.unit, verdict.in_doubt
    (2.0, 'mg/L', False)
    """

    noec: str | None
    loec: str | None
    in_doubt: bool
    monotone: bool
    passed_over: tuple[str, ...]
    cannot_reject: bool
    wrong_way: bool
    noec_dose: float | None = None
    loec_dose: float | None = None
    unit: str = ""

    def with_doses(self, doses: Mapping[str, float | None], unit: str) -> "Verdict":
        return replace(self, noec_dose=doses.get(self.noec or ""), loec_dose=doses.get(self.loec or ""), unit=unit)

    def roles(self, groups: Sequence[str]) -> tuple[str | None, ...]:
        """Return NOEC, LOEC or None for each group, with the doubt, for outputs that have no room for a caution."""
        doubt = " (in doubt)" if self.in_doubt else ""
        roles = {self.noec: f"NOEC{doubt}", self.loec: f"LOEC{doubt}"}
        return tuple(map(roles.get, groups))


def no_effect_verdict(
    groups: Sequence[str],
    reject: Sequence[bool],
    shows_effect: Sequence[bool],
    shape: Shape,
    alpha: float,
    *,
    why_hopeless: Callable[[int], str | None] = lambda dose: None,
    other_test: str,
) -> tuple[Verdict, str | None]:
    """Return the verdict on the doses, which have an item each in `reject` and `shows_effect`, and its caution.

    `why_hopeless` says, of a dose numbered from 1, why no data could make its test reject; or else it gives None.
    `other_test` is the advice to use a test that assumes no shape.
    """
    kept = list(reject).count(False)  # the doses that are not rejected are the lowest ones
    passed_over = tuple(groups[dose] for dose in range(1, kept + 1) if shows_effect[dose - 1])
    hopeless = why_hopeless(kept) if kept else None
    verdict = Verdict(
        noec=groups[kept] if kept else None,
        loec=groups[kept + 1] if any(reject) else None,
        in_doubt=bool(passed_over or hopeless or not shape.monotone),
        monotone=shape.monotone,
        passed_over=passed_over,
        cannot_reject=hopeless is not None,
        wrong_way=shape.wrong_way,
    )
    if not verdict.in_doubt:
        return verdict, shape.caution
    sentences = [_IN_DOUBT, shape.caution]
    if hopeless:
        sentences.append(_CANNOT_REJECT.format(groups[kept], hopeless))
    if passed_over:
        sentences.append(_PASSED_OVER.format(", ".join(passed_over), alpha))
    if passed_over or not shape.monotone:
        sentences.append(other_test)
    return verdict, joined(*sentences)


def more_extreme_fit(rising: float, falling: float, alternative: str) -> tuple[float, float]:
    """Return which of a rising and a falling fit's statistics the alternative reads, and how extreme it is."""
    if alternative == "less":
        return falling, -falling
    if alternative != "greater" and -falling > rising:
        return falling, -falling
    return rising, rising


def shape_of_means(
    groups: Sequence[str],
    means: Sequence[float],
    trials: Sequence[int],
    *,
    sd: float,
    df: float,
    alternative: str,
    subject: str,
) -> Shape:
    """Judge the course of means, or of mean ranks, by t tests of all pairs of groups with Bonferroni's factor.

    `sd` is pooled, with `df` degrees of freedom. `subject` is the word for the means in a caution.
    """
    gaps = {
        (lower, higher): (means[higher] - means[lower]) / math.sqrt(1 / trials[lower] + 1 / trials[higher])
        for lower, higher in combinations(range(len(groups)), 2)
    }
    clear_gap = sd * upper_quantile(_SHAPE_LEVEL / len(gaps), df)
    largest_rise = max(gaps, key=gaps.__getitem__)
    largest_fall = min(gaps, key=gaps.__getitem__)
    moves = {}
    if gaps[largest_rise] > clear_gap:
        moves[largest_rise] = "rise"
    if -gaps[largest_fall] > clear_gap:
        moves[largest_fall] = "fall"
    course = ", and ".join(f"{verb} from {groups[a]} to {groups[b]}" for (a, b), verb in sorted(moves.items()))
    if len(moves) == 2:
        return Shape(monotone=False, caution=_NOT_MONOTONE.format(subject, course))
    if {"greater": "fall", "less": "rise"}.get(alternative) in moves.values():
        return Shape(wrong_way=True, caution=_WRONG_WAY.format(subject, course, alternative))
    return Shape()


def upper_quantile(tail: float, df: float) -> float:
    """Return the value above which Student's t has this probability."""
    if math.isinf(df):
        return -NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit  # which a rank test need not load

    return -float(stdtrit(df, tail))
