"""Power, size and sample size."""
