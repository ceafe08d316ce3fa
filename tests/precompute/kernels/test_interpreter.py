import gc
import math
import os
import random
import signal
import subprocess
import sys
import threading
from copy import deepcopy
from functools import partial

import numpy as np
import pytest
from support import ROOT, wait_until

import lookup
from lookup.commands.warming import small_cases
from precompute.kernels import cache, native
from precompute.kernels.budget import budget
from precompute.kernels.compiler import Kernel, kernel
from precompute.kernels.interpreter import Declined, Stopwatch, attempt
from precompute.kernels.routine import Routine
from precompute.model.progress import interruptible


def bits(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, np.where(value != value, 0, value).tobytes(), (value != value).tobytes()
    return (type(value), [*map(bits, value)]) if isinstance(value, tuple | list) else repr(value)


def all_kernels():
    for file in (ROOT / "precompute").rglob("*.py"):
        if "kernels.compiler import" in file.read_text():
            name = ".".join(file.relative_to(ROOT).with_suffix("").parts)
            yield from (each for each in vars(__import__(name, fromlist=["_"])).values() if isinstance(each, Kernel))


@pytest.fixture
def compared(monkeypatch):
    """Every call of a kernel runs in both forms, which must agree. Gives the kernels called so far."""
    called = set()

    def both(each, *arguments):
        twins = deepcopy(arguments)
        watch, plain = Stopwatch(math.inf), attempt(each, twins, {})
        watch.stop()
        result = native.compiled(each)(*arguments)
        assert bits(plain) == bits(result), each
        for name, twin, argument in zip(each.function.__code__.co_varnames, twins, arguments, strict=False):
            assert name == "memory" or bits(twin) == bits(argument), (each, name)  # its layout follows its address
        called.add(each)
        return result

    for each in set(all_kernels()):
        monkeypatch.setattr(each, "__call__", partial(both, each))
    for each in gc.get_objects():  # a remembered result would reach no kernel
        if type(each) is type(cache.folders) and each.__module__.startswith(("lookup.", "precompute.")):
            each.__module__.startswith("precompute.kernels") or each.cache_clear()
    return called


def with_callees(routines):
    names = [(each.function.__globals__, each.function.__code__.co_names) for each in routines if not each.definition]
    found = {scope[name] for scope, used in names for name in used if isinstance(scope.get(name), Routine)}
    return routines if found <= routines else with_callees(routines | found)


@pytest.mark.slow
def test_every_kernel_gives_the_same_bits_in_both_forms(compared, tmp_path):
    for case in small_cases(tmp_path):
        case()
    assert {each.function.__name__ for each in set(all_kernels()) - with_callees(compared)} <= {"probability"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))
def test_so_do_varied_designs(compared, seed):
    draw = random.Random(seed)
    trials = [draw.randint(1, 9) for _ in range(3)]
    successes = [draw.choice([0, n, draw.randint(0, n), draw.randint(0, n)]) for n in trials]
    sides, alpha = {"alternative": draw.choice(["greater", "less", "two-sided"])}, draw.choice([0.3, 0.05, 1e-6])
    for statistic in ("pooled", "unpooled", "difference", "total-pooled", "fisher"):
        method = draw.choice(["sup", "berger-boos", "estimated", "conditional", "e+m"])
        lookup.many_to_one(successes, trials, statistic=statistic, method=method, **sides)
        lookup.critical_value(trials[0], trials[1:], alpha=alpha, statistic=statistic, **sides)
    lookup.trend(successes, trials, [0, draw.random(), 2.5], method=method, **sides)
    measure, margin = draw.choice([("difference", -0.15), ("ratio", 0.8)])
    lookup.many_to_one(successes, trials, margin=margin, measure=measure, alternative="greater")
    lookup.intervals(successes[:2], trials[:2], alpha=alpha, measure=measure, **sides)
    grid = {"n0": 8, "n": [8] * 3 + [9] * 3, "k": [1, 2, 3] * 2, "alpha": 0.1}  # the second design has a band
    lookup.critical_values(grid | sides)
    assert len(compared) > 5


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """As in a new process of a new installation."""
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path])
    monkeypatch.setattr(cache, "writable_folder", lambda: tmp_path)
    monkeypatch.setattr(budget, "spent", 0.0)
    monkeypatch.setattr(budget, "before_compiling", 60.0)
    monkeypatch.setattr(budget, "a_function", 60.0)


def is_compiled(each):
    return hasattr(each.__call__, "signatures")


def operators(x, n, zero):
    truths = (np.float64(x) > 0) + (np.float64(x) > -1)
    return math.lgamma(x), x**2, x**7, x**-3, x**n, n**3, n**-1, 10.0**-23, x / zero, -n / zero, (2**53 + n) / 3, truths


def test_operators_have_their_compiled_meaning(fresh):
    both, draw = kernel(operators), random.Random(1)
    for _ in range(2_000):
        arguments = draw.uniform(0, 9), draw.randint(1, 12), 0
        assert bits(both(*arguments)) == bits(native.compiled(both)(*arguments))
    assert not is_compiled(both)


def square_of_first(values):
    return values[0] * values[0]


def logarithm(x):
    return math.log(x)


def root(x):
    return x**0.5


def total(values):
    return values.sum()


def test_where_python_would_differ_the_compiled_form_answers(fresh):
    assert kernel(square_of_first)(np.array([100_000], np.int32)) == 10**10
    assert kernel(logarithm)(0.0) == -math.inf
    assert kernel(root)(31.38921153097533**0.5) == 2.366982797850357  # Python's power ends in 3566
    assert kernel(total)(np.array([1.0] + [2.0**-53] * 15)) == 1  # NumPy sums in pairs, to more


def square_as_float(a):
    return float(a * a)


def test_the_overflow_of_a_plain_integer_is_not_noticed_as_the_docstring_warns(fresh):
    square = kernel(square_as_float)
    assert attempt(square, (2**32,), {}) == 2.0**64
    assert native.compiled(square)(2**32) == 0.0


def count_up(counts, other, passes):
    while passes:
        counts[0] += 1
        counts[1] += other[0]
        passes -= 1


def test_a_call_that_takes_too_long_starts_again_compiled(fresh, monkeypatch):
    monkeypatch.setattr(budget, "a_function", 0.1)
    both, counts = kernel(count_up), np.zeros(2, np.int64)
    both(counts, np.full(1, 2), 3)
    assert counts.tolist() == [3, 6] and not is_compiled(both)
    both(counts, np.full(1, 2), 10**8)
    assert counts.tolist() == [10**8 + 3, 2 * 10**8 + 6] and is_compiled(both)


def test_an_interpreted_call_that_nobody_waits_for_ends_and_changes_nothing(fresh):
    both, counts, threads = kernel(count_up), np.zeros(2, np.int64), threading.active_count()
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        interruptible(lambda: both(counts, np.ones(1, np.int64), 10**12))
    wait_until(lambda: threading.active_count() <= threads, 20)
    assert not counts.any() and not is_compiled(both)


def test_many_short_calls_end_up_compiled_and_the_next_process_loads(fresh, monkeypatch):
    monkeypatch.setattr(budget, "before_compiling", 0.05)
    both = kernel(logarithm)
    assert any(both(1.0) == 0 and is_compiled(both) for _ in range(10**6))
    budget.spent, later = 0.0, kernel(logarithm)
    assert later(1.0) == 0 and sum(later.__call__.stats.cache_hits.values()) == 1


def test_a_kernel_that_many_processes_interpreted_for_long_is_compiled(fresh):
    for _ in range(10):
        both = kernel(logarithm)
        assert both(1.0) == 0 and not is_compiled(both)
        both._note(1.0)
    both = kernel(logarithm)
    assert both(1.0) == 0 and is_compiled(both)


def test_an_output_that_is_also_an_input_is_left_to_the_compiler():
    counts = np.zeros(2, np.int64)
    with pytest.raises(Declined):
        attempt(kernel(count_up), (counts, counts[:1], 3), {})
    assert not counts.any()


def test_a_function_without_a_source_is_compiled(fresh):
    names = {"__name__": __name__}
    exec("def twice(x): return 2 * x", names)
    assert kernel(names["twice"])(2) == 4


WITHOUT_NUMBA = "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None\n"


@pytest.mark.slow
def test_first_analyses_need_no_numba(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(ROOT / "docs/examples")
    commands = ["analyze many-to-one mice.csv --json", "analyze noec daphnia.csv --json", "critical --n 20 --json"]
    commands.append("analyze study findings.csv --by sex,organ,finding")
    code = f"""{WITHOUT_NUMBA}if True:
        from lookup.cli import budget, main
        budget.before_compiling = budget.without_numba = 600  # on however slow a machine
        for each in {commands}: main(each.split())
    """
    empty = {"NUMBA_CACHE_DIR": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "PYTHONPATH": str(ROOT)}
    first = subprocess.run([sys.executable, "-c", code], env=os.environ | empty, capture_output=True, text=True)
    assert (first.stdout, first.stderr) == ("".join(cli(each).out for each in commands), "")


@pytest.mark.slow
def test_no_module_with_kernels_imports_numba():
    modules = sorted({each.function.__module__ for each in all_kernels()})
    assert subprocess.run([sys.executable, "-c", f"{WITHOUT_NUMBA}import {', '.join(modules)}"]).returncode == 0
