"""From a grid of cells to an analysis's input: what its columns and rows mean."""
