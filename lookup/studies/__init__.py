"""A whole study: its table is read, and each finding goes through the cores of the single analyses."""
