"""Analyses of several binary endpoints."""
