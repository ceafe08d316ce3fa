"""One region at a time, over the counts that have weight: designs that no table can hold.

A *window* is the run of a group's counts whose binomial probability is at least 2^-depth. What lies outside is never
dropped in silence: its weight is added to the upper end of the enclosure. A *total* is the number of successes in all
groups, and a *profile* is a region's null probability given each total.

| file | job |
|---|---|
| `methods.py` | from a region's probabilities to a `conditional`, `estimated` or `berger-boos` p-value |
| `pair_region.py` | the region of a many-to-one test |
| `pair_scores.py`, `fisher_pairs.py` | how extreme each pair of counts is: by a z, or by Fisher's p-value |
| `any_arm.py` | the probability that some arm rejects, by total |
| `rejections.py` | for a power, how often a procedure rejects each arm |
| `trend_region.py` | the region of a trend test |
| `halves.py` | the law of the score sum, exactly, from two halves of the groups |
| `rounded_sums.py`, `bands.py` | bounds on that law and on a profile, where the sums are too many to list |
"""
