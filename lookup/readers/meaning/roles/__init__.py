"""Step 2: a column for each role, by its heading or else as a question that the cells propose."""
