import pytest

import lookup


@pytest.mark.slow
def test_sweep_lookup_and_table(tmp_path, cli):
    grid = "--dataset trend_critical_values --n 5:6 --scores 0,1,3 --scores 1,2,3,4"
    grid += " --method sup,e+m,asymptotic --alternative less"
    assert cli(f"sweep {grid} --workers 1 --json --store", tmp_path).json()["computed"] == 12
    assert lookup.verify_store(tmp_path, sample=12).problems == ()
    for method in ("sup", "e+m"):
        hit = lookup.trend_critical_value([5] * 3, [10, 20, 40], method=method, alternative="less", store=tmp_path)
        miss = lookup.trend_critical_value([5] * 3, [10, 20, 40], method=method, alternative="less")
        assert hit.to_dict() == miss.to_dict() | {"source": "store"}
    rows = cli(f"table {grid} --json --store", tmp_path).json()["rows"]
    assert rows[0]["threshold"] == lookup.trend_critical_value([5] * 3, [0, 1, 3], alternative="less").threshold < 0
