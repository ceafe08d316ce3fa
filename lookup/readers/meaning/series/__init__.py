"""Step 6: the control, the doses and the order of the groups."""
