import csv
import re
from itertools import product

import pytest

import lookup


def stepping_down(table, sizes, significant):
    """As the table's note says. `significant(arms left, arm)` reads one cell."""
    left = list(range(len(sizes)))
    while newly := [arm for arm in left if significant(left, arm)]:
        left = [arm for arm in left if arm not in newly]
    return tuple(arm not in left for arm in range(len(sizes)))


@pytest.mark.parametrize(
    ("trials", "test"),
    [
        ((5, 4, 4, 4), {"alternative": "greater"}),
        ((6, 5, 5), {"alternative": "two-sided"}),
        ((6, 5, 5), {"alternative": "central", "statistic": "fisher"}),
        ((5, 2, 4, 4), {"alternative": "two-sided", "statistic": "unpooled"}),
        ((6, 5, 5), {"alternative": "less", "margin": 1.5, "measure": "ratio"}),
        ((6, 3, 5), {"alternative": "greater", "margin": -0.3}),
        ((9, 7), {"alternative": "less", "method": "e+m"}),
    ],
    ids=str,
)
def test_following_the_table_gives_the_decisions_of_many_to_one(trials, test):
    n0, *sizes = trials
    design = {"n": sizes[0], "k": len(sizes)} if len(set(sizes)) == 1 else {"arms": sizes}
    rows = list(
        csv.DictReader(lookup.table(counts=True, n0=n0, alpha=0.2, **design, **test).render("csv").splitlines())
    )
    cells = {(row.get("arms") or ";".join([row["n"]] * int(row["k"])), row["n"], row["control"]): row for row in rows}
    for x0, *counts in product(*(range(n + 1) for n in trials)):

        def significant(left, arm, x0=x0, counts=counts):
            row = cells[";".join(str(sizes[each]) for each in left), str(sizes[arm]), str(x0)]
            return counts[arm] >= int(row["at_least"] or 99) or counts[arm] <= int(row["at_most"] or -1)

        expected = lookup.many_to_one([x0, *counts], trials, alpha=0.2, **test).reject
        assert stepping_down(counts, sizes, significant) == expected


def test_the_print_and_the_csv_agree(cli):
    command = "table --counts --n 31 --alternative greater --k"
    header, *rows = csv.reader(cli(f"{command} 1:2 --format csv").out.splitlines())
    assert header == ["n0", "n", "k", "alpha", "control", "at_least", "at_most"] and len(rows) == 64
    at_least = {(row[2], row[4]): row[5] or "-" for row in rows}
    printed = cli(f"{command} 2 --format markdown").out.replace("–", "-").replace("\\", "")
    lines = [re.findall(r"[-\d]+", line) for line in printed.splitlines() if re.match(r"\| *\d", line)]
    assert lines == [[str(x0), at_least["2", str(x0)], at_least["1", str(x0)]] for x0 in range(32)]
    assert "1 group left" in printed and "Step-down: start" in printed


@pytest.mark.parametrize("test", [{"alternative": "greater"}, {"alternative": "less"}, {}], ids=str)
def test_the_sheets_example_is_the_limit_of_the_first_step(test):
    printed = " ".join(str(lookup.table(counts=True, n0=9, n=7, k=2, **test)).split())
    control, limit, side = re.search(r"control has (\d+) affected of 9.*? with (\d+) or (\w+)", printed).groups()
    short = int(limit) - 1 if side == "more" else int(limit) + 1
    found = lookup.many_to_one([int(control), int(limit), short], [9, 7, 7], procedure="single-step", **test)
    assert found.reject == (True, False)


def test_what_has_no_table_in_counts(refused):
    refused("table --counts --n 9 --k 2 --method conditional", "only for k = 1")
    refused("table --counts --dataset intervals --n 9", "many-to-one")
    refused("table --counts --n 9 --digits 2", "no digits")
