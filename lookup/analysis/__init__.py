"""Counts in, decisions out."""
