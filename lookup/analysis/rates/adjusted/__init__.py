"""The tests of rates that allow for clusters, strata or times of death. `choice.py` builds the one asked for."""
