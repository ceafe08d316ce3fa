"""Step 5: what the columns without a role say of the rows, judged by how they divide them."""
