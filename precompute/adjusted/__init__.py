"""Tests of rates that allow for strata, times of death or clusters."""
