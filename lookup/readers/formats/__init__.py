"""From a file's bytes, or a data frame, to grids of cells. Nothing here knows what a column means."""
