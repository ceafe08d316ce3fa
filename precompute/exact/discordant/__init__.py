"""Pairs: regions as an edge for each number of discordant pairs, and their profiles, without a table."""
