"""Barnard's CSM order of the outcomes: the search that finds it, and the regions that it gives."""
