import inspect
import os
import pkgutil
import shutil
import subprocess
import sys

import numba
import pytest
from support import ROOT, make_read_only, obey_permissions, python, wait_until

import lookup
from lookup.commands import warming
from precompute.kernels import numba_internals

pytestmark = pytest.mark.slow

KERNELS = """if True:
    import importlib, pathlib, sys
    from precompute.kernels.routine import Routine
    kernels = set()
    for file in pathlib.Path("precompute").rglob("*.py"):
        module = importlib.import_module(".".join(file.with_suffix("").parts).removesuffix(".__init__"))
        kernels.update(each for each in vars(module).values() if isinstance(each, Routine))
"""
EDIT_EACH_SOURCE = f"""{KERNELS}
    assert pathlib.Path(module.__file__).is_relative_to(pathlib.Path.cwd())
    from precompute.exact.arithmetic import fisher_tails
    from precompute.kernels import cache
    def show_names():
        cache.family_digest.cache_clear(), cache._file_digest.cache_clear()
        print([cache.KernelCache(each.function)._name for each in kernels if hasattr(each, "cache")])
    show_names()
    for source in {{each.function.__code__.co_filename for each in kernels if each.definition is None}}:
        with open(source, "a") as stream:
            stream.write("# changed")
        show_names()
    fisher_tails._SLACK *= 2  # as if edited in the model
    show_names()
"""
# The quickest kernel to compile. Prints its result, and whether it was loaded.
SMALL = """if True:
    import numpy as np
    from precompute.exact.windowed.halves import _sum_from_the_top as kernel
    from precompute.kernels.budget import budget
    budget.before_compiling = 0
    kernel(np.array([0, 2]), weights := np.ones(2))
    print(weights, sum(kernel.__call__.stats.cache_hits.values()))
"""


def caches(tmp_path, **others):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "own"), "XDG_CACHE_HOME": str(tmp_path / "users"), **others}


def test_a_change_in_any_file_or_constant_of_compiled_code_gives_a_new_cache(tmp_path):
    shutil.copytree(ROOT / "precompute", tmp_path / "precompute", ignore=shutil.ignore_patterns("__pycache__"))
    result = python(EDIT_EACH_SOURCE, cwd=tmp_path)
    folders = result.stdout.splitlines()
    assert len(set(folders)) == len(folders) > 10, result.stderr


def test_one_process_compiles_damage_is_mended_and_a_read_only_cache_serves(tmp_path):
    command, options = [sys.executable, "-c", SMALL], {"env": caches(tmp_path), "preexec_fn": obey_permissions}
    both = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) for _ in range(2)]
    assert sorted(each.communicate()[0] for each in both) == ["[2. 1.] 0\n", "[2. 1.] 1\n"]
    [file] = tmp_path.rglob("*.nbc")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert python(SMALL, **options).stdout == "[2. 1.] 0\n"
    make_read_only(tmp_path)
    result = python(SMALL, **options)
    assert (result.stdout, result.stderr) == ("[2. 1.] 1\n", "")


def test_a_path_too_long_for_windows_falls_back(tmp_path):
    deep = tmp_path / ("long" * 50)
    assert python(SMALL, env=caches(tmp_path, NUMBA_CACHE_DIR=str(deep))).returncode == 0
    assert not deep.exists() and 0 < max(len(str(file)) for file in tmp_path.rglob("*.nbc")) < 260


def test_warm_up_compiles_every_kernel(cli):
    assert cli("warm-up").status == 0
    missing = "print([each for each in kernels if hasattr(each, 'cache') and not each.cache.exists])"
    assert python(f"{KERNELS}    {missing}", cwd=ROOT).stdout == "[]\n"


def test_loading_a_kernel_imports_nothing_that_only_compiling_needs():
    code = """if True:
        import sys, lookup
        from precompute.kernels.budget import budget
        budget.before_compiling = 0.0
        print(lookup.critical_value(12, 9).value, "scipy.linalg" in sys.modules)
    """
    expected = lookup.critical_value(12, 9).value  # which compiles the kernel, if that is still to do
    assert python(code).stdout == f"{expected} False\n"


def test_warm_up_does_what_a_failed_helper_left(monkeypatch):
    ran = []
    monkeypatch.setenv("EXACTCRIT_THREADS", "2")
    monkeypatch.setattr(warming, "_HELPER", "import os, sys; os.mkdir(sys.argv[1] + '/1'); sys.exit(1)")

    def cases(store):
        return [lambda: ran or wait_until((store.parent / "1").exists) or ran.append(0), lambda: ran.append(1)]

    monkeypatch.setattr(warming, "small_cases", cases)
    warming.compile_all()
    assert ran == [0, 1]


def test_numba_has_the_private_parts_that_we_use():
    assert numba_internals.PARTS == {
        "lock": "numba.core.compiler_lock:global_compiler_lock",
        "target": "numba.core.registry:cpu_target",
        "options": "numba.core.cpu:CPUTargetOptions",
        "rebuild": "numba.core.compiler:CompileResult._rebuild",
        "reduce": "numba.core.compiler:CompileResult._reduce",
        "runtime": "numba.core.runtime:rtsys.initialize",
        "dumps": "numba.core.serialize:dumps",
    }
    assert all(map(pkgutil.resolve_name, numba_internals.PARTS.values()))
    options = dict.fromkeys(["_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline"], True)
    assert numba_internals.known_options(options) == options
    theirs = numba.njit(lambda: 0)._cache
    for method in ("load_overload", "save_overload"):
        ours = getattr(numba_internals._Adapter(None, ""), method)
        assert len(inspect.signature(ours).parameters) == len(inspect.signature(getattr(theirs, method)).parameters)
    sources = [file for package in ("lookup", "precompute") for file in (ROOT / package).rglob("*.py")]
    assert [file.name for file in sources if "numba.core" in file.read_text()] == ["numba_internals.py"]


@pytest.mark.parametrize(
    "change",
    [
        "PARTS.update(dict.fromkeys(PARTS, 'numba.core.gone:gone'))",
        "PARTS['reduce'] = 'numba.core.compiler:CompileResult.gone'",
        "del _Adapter.load_overload",
    ],
)
def test_other_internals_cost_the_cache_and_one_warning(tmp_path, change):
    changed = f"from precompute.kernels.numba_internals import PARTS, _Adapter; {change}\n"
    result = python(f"{changed}{SMALL}    kernel(np.array([0, 2], np.int32), weights)", env=caches(tmp_path))
    assert (result.returncode, result.stdout) == (0, "[2. 1.] 0\n"), result.stderr
    assert result.stderr.count("differs from the versions that we know") == 1 and not list(tmp_path.rglob("*.nbc"))


def test_a_users_own_numba_code_is_left_alone():
    lookup.critical_value(5, 5)
    names = {}
    exec("def halved(x): return (x + x - x * 1) / 2", names)
    theirs = numba.njit(names["halved"])
    assert theirs(3) == 1.5 and "compile" not in vars(theirs)


def test_with_numba_disabled_everything_is_interpreted(tmp_path):
    call = "lookup.intervals([1, 3], [4, 4]), lookup.trend([1, 2, 3], [4, 4, 4]), lookup.critical_value(5, 5)"
    code = f"""if True:
        import lookup, lookup.cli
        from precompute.kernels.budget import budget
        budget.before_compiling = 0
        print([each.to_dict() for each in ({call})])
        raise SystemExit(lookup.cli.main(["warm-up"]))
    """
    result = python(code, env=caches(tmp_path, NUMBA_DISABLE_JIT="1"))
    assert result.stdout == f"{[each.to_dict() for each in eval(call)]}\n"
    assert result.returncode == 1 and result.stderr.startswith("exactcrit: error: NUMBA_DISABLE_JIT is set")


FORK = """if True:
    import faulthandler, os, sys, threading, time
    import numpy as np
    from precompute.exact.windowed.halves import _sum_from_the_top as kernel
    from precompute.kernels.budget import budget
    budget.before_compiling = 0

    def summed():
        kernel(np.array([0, 2]), weights := np.ones(2))
        return weights.tolist()

    def fork_once(has_begun):
        while not has_begun():
            time.sleep(0.001)
        if (child := os.fork()) == 0:
            faulthandler.dump_traceback_later(100, exit=True)
            os._exit(0 if summed() == [2, 1] else 1)
        return os.waitpid(child, 0)[1]

    folder = os.environ["NUMBA_CACHE_DIR"]
    moments = {
        "importing": lambda: "numba" in sys.modules,
        "compiling": lambda: any(name.endswith(".lock") for *_, names in os.walk(folder) for name in names),
    }
    threading.Thread(target=summed).start()
    print(fork_once(moments[sys.argv[1]]))
"""


@pytest.mark.parametrize("moment", ["importing", "compiling"])
def test_the_child_of_a_fork_finishes_though_another_thread_was_at_work(moment, tmp_path):
    result = python(FORK, moment, env=caches(tmp_path))
    assert result.stdout == "0\n", result.stderr
