"""Permutation tests: given the pooled values, every split into groups of the given sizes is equally likely."""
