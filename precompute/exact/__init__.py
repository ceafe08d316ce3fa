"""Exact binomial tests: orderings, tails, the supremum and the search for a constant."""
