"""The three version numbers."""

RELEASE = "0.2.0"

# Layout and columns of the store. Raising it needs a reader or a migration for every older format.
FORMAT_VERSION = 1

# Raise this when an algorithm is corrected: rows with another number are neither served nor counted.
NUMERICS_VERSION = 1
