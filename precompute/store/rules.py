"""What rows must obey, alone and among each other. `verify` reports by it, and a merge keeps clear by it."""

import math
from collections.abc import Iterator
from pathlib import Path

from precompute.model.wording import plural
from precompute.store import engine
from precompute.store.dataset import Dataset, Values, quoted

Findings = list[tuple[Path, str]]


def broken_rules(dataset: Dataset, partition: Values, files: list[Path]) -> Findings:
    if not files:
        return []
    source = engine.scan(files, with_file=True)
    run = engine.cursor().execute
    placed = " AND ".join(f'"{name}" = ?' for name in dataset.partition)
    rules: list[tuple[str, str, Values]] = [("its partition", placed, partition)]
    rules += [("complete keys", " AND ".join(f'"{name}" IS NOT NULL' for name in dataset.key_names), ())]
    rules += [(description, rule, ()) for description, rule in dataset.invariants.items()]
    findings = [
        (Path(file), f"{plural(count, 'row')} against the rule: {description}")
        for description, rule, values in rules
        for file, count in run(
            f"SELECT filename, count(*) FROM {source} WHERE ({rule}) IS NOT TRUE GROUP BY 1", values
        ).fetchall()
    ]
    # A row that is wrong in itself would also cast blame on its neighbours.
    blamed = dict(findings)
    sound = [file for file in files if file not in blamed]
    if sound:
        findings += [*_out_of_order(dataset, sound), *_conflicts(dataset, sound)]
    return findings


def _out_of_order(dataset: Dataset, files: list[Path]) -> Iterator[tuple[Path, str]]:
    for along, expression, where in dataset.orders:
        others = quoted(name for name in dataset.key_names if name != along)
        by_key = f"""SELECT {quoted(dataset.key_names)}, list(filename) AS holders, max({expression}) AS here
            FROM {engine.scan(files, with_file=True)} WHERE {where} GROUP BY ALL"""
        query = f"""SELECT DISTINCT unnest(holders || earlier_holders) FROM (
            SELECT holders, lag(holders) OVER line AS earlier_holders, here, lag(here) OVER line AS earlier
            FROM ({by_key}) WINDOW line AS (PARTITION BY {others} ORDER BY "{along}")
        ) WHERE here < earlier AND (isinf(earlier) OR here < earlier - 1e-11 * abs(earlier))"""
        for (file,) in engine.cursor().execute(query).fetchall():
            yield Path(file), f"constants out of order in {along}"


def _conflicts(dataset: Dataset, files: list[Path]) -> Iterator[tuple[Path, str]]:
    source = engine.scan(files, with_file=True)
    keys = quoted(dataset.key_names)
    results = quoted(dataset.result_names)
    differing = f"SELECT {keys} FROM {source} GROUP BY ALL HAVING min(hash({results})) <> max(hash({results}))"
    query = f"""SELECT list(filename), list(row({results}))
        FROM {source} SEMI JOIN ({differing}) USING ({keys}) GROUP BY {keys}"""
    for names, rows in engine.cursor().execute(query).fetchall():
        if not all(agree(dataset, rows[0], row) for row in rows[1:]):
            yield from ((Path(name), "duplicate keys with conflicting results") for name in names)


def agree(dataset: Dataset, one: Values, other: Values) -> bool:
    def close(a: object, b: object) -> bool:
        if isinstance(a, list | tuple) and isinstance(b, list | tuple):
            return len(a) == len(b) and all(map(close, a, b))
        if isinstance(a, float) and isinstance(b, float):
            return math.isclose(a, b, rel_tol=dataset.tolerance, abs_tol=dataset.resolution)
        return a == b

    pairs = zip(dataset.result_names, one, other, strict=True)
    return all(close(a, b) for name, a, b in pairs if name not in dataset.unstable)
