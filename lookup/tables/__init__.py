"""Tables of constants, and of decisions in counts, for a protocol or a handbook."""
