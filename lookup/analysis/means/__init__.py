"""Analyses of normal measurements."""
