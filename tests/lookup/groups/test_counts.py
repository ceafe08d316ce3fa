"""NumPy's arrays take a quick way through the checks of counts, and must fare as lists do."""

import numpy as np
import pytest

from lookup.groups.counts import check_counts
from precompute.model.errors import InputError


@pytest.mark.parametrize("dtype", [np.int64, np.uint8, float])
def test_arrays_give_the_counts_of_lists(dtype):
    found = check_counts(np.array([1, 5], dtype), np.array([9, 8], dtype), None)
    assert repr(found) == repr(check_counts([1, 5], [9, 8], None))


@pytest.mark.parametrize(
    "successes",
    [
        np.array([1, 9]),
        np.array([-1, 2]),
        np.array([True, False]),
        np.array([[1, 2], [3, 4]]),
        np.array(3),
        np.ma.array([1, 2], mask=[False, True]),
    ],
)
def test_bad_arrays_are_refused(successes):
    with pytest.raises(InputError, match="successes"):
        check_counts(successes, np.array([9, 8]), None)
