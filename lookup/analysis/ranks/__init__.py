"""Analyses of ranks."""
