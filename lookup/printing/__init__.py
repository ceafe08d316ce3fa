"""Printing: from a `Document` to text or bytes in each format. Nothing here knows a result."""
