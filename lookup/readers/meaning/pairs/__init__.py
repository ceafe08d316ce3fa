"""Paired responses, which have conditions in place of groups."""
