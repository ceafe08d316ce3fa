"""The analyses of rates with `--clusters`, `--strata` or `--time`."""
