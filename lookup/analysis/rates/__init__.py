"""Analyses of binary responses."""
