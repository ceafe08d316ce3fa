"""Recompute the normal rows of Wolfsegger and Jaki's (2006) Table 1. An argument sets the number of runs."""

import math
import sys

import numpy as np

import lookup

# The treatments' and the control's standard deviations, the control's size, and the published coverage.
ROWS = [
    (1, 1, 25, 0.9436),
    (1, 3, 25, 0.9476),
    (3, 1, 25, 0.9211),
    (1, 1, 50, 0.9412),
    (1, 3, 50, 0.9503),
    (3, 1, 50, 0.9203),
]


def coverage(treatment_sd: float, control_sd: float, controls: int, runs: int) -> float:
    """Three treatments of 25, all with the control's mean, so every true effect is one half."""
    rng, covered = np.random.default_rng(1), 0
    for _ in range(runs):
        control, treatments = rng.normal(0, control_sd, controls), rng.normal(0, treatment_sd, (3, 25))
        found = lookup.relative_effects(control.tolist(), *treatments.tolist(), resamples=5_000, rng=rng)
        covered += max(found.lower) <= 0.5 <= min(found.upper)
    return covered / runs


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 2_000
    for treatment_sd, control_sd, controls, published in ROWS:
        share = coverage(treatment_sd, control_sd, controls, runs)
        error = math.sqrt(share * (1 - share) / runs)
        print(
            f"sd {treatment_sd} and {control_sd}, n0 = {controls}: {share:.4f} ± {error:.4f}, published {published}",
            flush=True,
        )
