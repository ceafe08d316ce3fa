"""The joint distribution of the largest pair's rank and the total, without enumerating tables.

Given the control count, the arms' counts with rank at most r have the generating polynomial
Π A_j(z)^m_j, where A_j sums the accepted counts of the j-th arm size. Admitting pairs one at a time
in order of rank, the growth of that product is the mass of outcomes whose maximum is the new pair.
It is a sum of positive terms, so relative accuracy is kept.
"""

from typing import NamedTuple

import numpy as np

from precompute.exact.arithmetic.binomial_rows import centred_row, compiled_share
from precompute.exact.tabulated.statistic_ranks import Ranks
from precompute.kernels.compiler import inlined, kernel
from precompute.kernels.lanes import Floats, Integers
from precompute.model.design import Design


class PairMasses(NamedTuple):
    """masses[x0, offsets[column] + j]: outcomes whose maximum is that pair, the other arms adding j."""

    masses: Floats
    offsets: Integers
    counts: Integers  # of the arm, by column
    descending: Integers  # the pairs, by x0 and column, from the highest rank down
    totals: Floats  # the mass of all outcomes, by total


def joint_distribution(design: Design, pair_ranks: Ranks) -> tuple[Integers, Ranks, Floats]:
    """`starts`, `ranks` and `tails` of `Outcomes`, in the numbering of `pair_ranks`."""
    masses, offsets, counts, descending, totals = pair_masses(design, pair_ranks)
    return _by_total(masses, offsets, counts, pair_ranks, descending, totals)


def pair_masses(design: Design, pair_ranks: Ranks) -> PairMasses:
    """Return the mass of the outcomes in which each pair is the largest."""
    sizes = np.array(list(design.copies))
    copies = np.array(list(design.copies.values()))
    arms = np.repeat(np.arange(len(sizes)), sizes + 1)
    counts = np.concatenate([np.arange(n + 1) for n in sizes])
    weights = np.concatenate([centred_row(n) for n in design.copies])
    offsets = np.append(0, np.cumsum(sizes @ copies - sizes[arms] + 1))
    # Stable sorts fix the order of summation, and so the last bit, on every processor.
    row_orders = np.argsort(pair_ranks, axis=1, kind="stable")
    masses = np.zeros((design.n0 + 1, offsets[-1]))  # NumPy asks for large pages, which a kernel would not
    _fill_masses(centred_row(design.n0), sizes, copies, arms, counts, weights, offsets, row_orders, masses)
    totals = centred_row(design.subjects, design.n0 // 2 + int(sizes // 2 @ copies))
    return PairMasses(masses, offsets, counts, _descending(pair_ranks.ravel()), totals)


def _descending(ranks: Ranks) -> Integers:
    keyed = np.sort(ranks.astype(np.int64) << 32 | np.arange(len(ranks)))
    return keyed[::-1] & 0xFFFFFFFF


@inlined
def _add_multiple(
    target: Floats, row: int, start: int, factor: float, products: Floats, rest: int, length: int
) -> None:
    """Add a multiple of one product to a row of `target`. Slices would cost more than the sums."""
    for power in range(length):
        target[row, np.uint64(start + power)] += factor * products[rest, power]


@kernel
def _fill_masses(
    control: Floats,
    sizes: Integers,
    copies: Integers,
    arms: Integers,
    counts: Integers,
    weights: Floats,
    offsets: Integers,
    row_orders: Integers,
    masses: Floats,
) -> None:
    """The product is kept for every subset of arms (a number in mixed radix), which avoids convolutions."""
    strides = np.ones(len(sizes) + 1, np.int64)
    for arm in range(len(sizes)):
        strides[arm + 1] = strides[arm] * (copies[arm] + 1)
    whole = strides[len(sizes)] - 1
    degrees = np.zeros(whole + 1, np.int64)
    members = np.empty((len(sizes), whole + 1), np.int64)  # how many arms of each size a subset has
    for subset in range(whole + 1):
        for arm in range(len(sizes)):
            members[arm, subset] = subset // strides[arm] % (copies[arm] + 1)
            degrees[subset] += members[arm, subset] * sizes[arm]
    for x0 in range(len(control)):
        products = np.zeros((whole, degrees[whole] + 1))
        products[0, 0] = control[x0]
        for column in row_orders[x0]:
            arm = arms[column]
            x = counts[column]
            for subset in range(whole, 0, -1):
                present = members[arm, subset]
                factor = 1.0
                for taken in range(1, present + 1):  # this many arms have exactly x successes
                    factor *= weights[column] * ((present - taken + 1) / taken)
                    rest = subset - taken * strides[arm]
                    length = degrees[rest] + 1
                    if subset == whole:
                        _add_multiple(masses, x0, offsets[column] + (taken - 1) * x, factor, products, rest, length)
                    else:
                        _add_multiple(products, subset, taken * x, factor, products, rest, length)


@kernel
def _by_total(
    masses: Floats,
    offsets: Integers,
    counts: Integers,
    pair_ranks: Ranks,
    descending: Integers,
    totals: Floats,
) -> tuple[Integers, Ranks, Floats]:
    """Two passes over the pairs: one counts the entries of each total, the other fills them."""
    starts = np.zeros(len(totals) + 1, np.int64)
    ranks = np.empty(0, np.int32)
    tails = np.empty(0)
    for filling in (False, True):
        lengths = np.zeros(len(totals), np.int64)
        sums = np.zeros(len(totals))
        latest = np.zeros(len(totals), np.int64)
        for pair in descending:
            x0 = pair // len(counts)
            column = pair % len(counts)
            rank = pair_ranks[x0, column]
            for others in range(offsets[column + 1] - offsets[column]):
                mass = masses[x0, offsets[column] + others]
                total = x0 + counts[column] + others
                if mass == 0.0:
                    continue
                if lengths[total] == 0 or latest[total] != rank:
                    lengths[total] += 1
                    latest[total] = rank
                if filling:
                    sums[total] += mass
                    entry = starts[total] + lengths[total] - 1
                    ranks[entry], tails[entry] = rank, compiled_share(sums[total], totals[total])
        if not filling:
            for total in range(len(totals)):
                starts[total + 1] = starts[total] + lengths[total]
            ranks = np.empty(starts[len(totals)], np.int32)
            tails = np.empty(starts[len(totals)])
    return starts, ranks, tails
