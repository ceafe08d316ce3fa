"""Designs, options, records, limits and errors. Imports the standard library only."""
