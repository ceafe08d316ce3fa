"""Analyses of binary responses.

Each is a public call, which checks its arguments, and a core, which turns `RateTests` and counts into the result.
The tests are those of plain counts (`plain.py`), or those that allow for clusters, strata or times (`adjusted/`).
"""
