"""Step 1: from a source to a table with headings. Other layouts are rewritten as rows."""
