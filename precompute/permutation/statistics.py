"""The statistics of a batch of tables. Each gives its evidence of a rise, and of a fall: the larger, the stronger."""

import numpy as np

from precompute.kernels.compiler import hot_kernel
from precompute.kernels.lanes import Floats
from precompute.permutation.pooled import Margins, Tables

Evidence = tuple[Floats, Floats]


def linear(values: Floats, scores: Floats, tables: Tables) -> Evidence:
    sums = scores @ group_sums(values, tables)
    return sums, -sums


def kendall(tables: Tables) -> Evidence:
    _, groups, count = tables.shape
    concordance = np.zeros(count)
    _add_concordance(tables, np.zeros((groups, count), np.int32), np.empty(count, np.int32), concordance)
    return concordance, -concordance


def shirley(midranks: Floats, sizes: Floats, tables: Tables) -> Evidence:
    """The top dose's fitted mean rank less the control's mean rank. Its standard error is the same in every table."""
    sums = group_sums(midranks, tables)
    pooled = sums[-1]
    control = sums[0] / sizes[0]
    most = least = pooled / sizes[-1]
    for dose in range(len(sizes) - 2, 0, -1):
        pooled = pooled + sums[dose]
        mean = pooled / sizes[dose:].sum()
        most = np.maximum(most, mean)
        least = np.minimum(least, mean)
    return most - control, control - least


def steel(margins: Margins, tables: Tables) -> Evidence:
    """The largest z of an arm ranked with the control alone, given the ties of that pair; 0 if it has one value."""
    concordance, cubes = np.zeros((2, len(margins.sizes) - 1, tables.shape[2]))
    _add_pairs(tables, margins.sizes[0], np.zeros(tables.shape[2]), concordance, cubes)
    arms = np.array(margins.sizes[1:], float)[:, None]
    both = arms + margins.sizes[0]
    z = concordance / np.sqrt(np.maximum(both**3 - cubes, 1) * (arms * margins.sizes[0] / (3 * both * (both - 1))))
    return z.max(axis=0), -z.min(axis=0)


def group_sums(values: Floats, tables: Tables) -> Floats:
    sums = np.zeros(tables.shape[1:])
    _add_values(values, tables.reshape(len(values), -1), sums.reshape(-1))
    return sums


@hot_kernel
def _add_values(values: Floats, cells: Tables, sums: Floats) -> None:
    for value in range(len(values)):
        row = cells[value]
        amount = values[value]
        for place in range(len(sums)):
            sums[place] += amount * row[place]


@hot_kernel
def _add_concordance(tables: Tables, balances: Tables, running: Tables, concordance: Floats) -> None:
    """A group's balance is the subjects of lower values in earlier groups, less those in later ones."""
    values, groups, count = tables.shape
    for value in range(values):
        tie = 0
        for group in range(groups):
            tie += tables[value, group, 0]
        for table in range(count):
            running[table] = -tie
        for group in range(groups):
            cell = tables[value, group]
            balance = balances[group]
            for table in range(count):
                here = cell[table]
                before = running[table]
                concordance[table] += float(here) * float(balance[table])
                balance[table] += before + here
                running[table] = before + 2 * here


@hot_kernel
def _add_pairs(tables: Tables, controls: int, lower: Floats, concordance: Floats, cubes: Floats) -> None:
    """For each arm with the control: Kendall's S, and the sum of the cubes of their ties."""
    values, groups, count = tables.shape
    for value in range(values):
        control = tables[value, 0]
        for arm in range(groups - 1):
            cell = tables[value, arm + 1]
            sums = concordance[arm]
            arm_cubes = cubes[arm]
            for table in range(count):
                here = float(cell[table])
                beside = float(control[table])
                sums[table] += here * (2 * lower[table] + beside - controls)
                arm_cubes[table] += (here + beside) * (here + beside) * (here + beside)
        for table in range(count):
            lower[table] += control[table]
