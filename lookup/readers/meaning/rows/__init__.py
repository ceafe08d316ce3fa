"""Step 3: the rows that count, and their groups."""
