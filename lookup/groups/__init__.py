"""Groups as arguments and as read from a table: their names, the control, the order, counts and samples."""
