import json
import math
import os
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import EXACTCRIT, ROOT, make_read_only, obey_permissions, python

from precompute.exact.arithmetic.lane_weights import workspace
from precompute.exact.staircase.pvalues import tail_probabilities
from precompute.kernels.interpreter import interpreted

pytestmark = pytest.mark.slow

FOLDER = "from precompute.kernels.cache import family_digest as f; f.cache_clear(); print(f('exact'))"
KERNELS = """if True:
    import importlib, pathlib, sys
    from numba.core.dispatcher import Dispatcher
    kernels = set()
    for file in pathlib.Path("precompute").rglob("*.py"):
        module = importlib.import_module(".".join(file.with_suffix("").parts).removesuffix(".__init__"))
        kernels.update(each for each in vars(module).values() if isinstance(each, Dispatcher))
"""
EDIT_EACH_SOURCE = f"""{KERNELS}
    assert pathlib.Path(module.__file__).is_relative_to(pathlib.Path.cwd())
    {FOLDER}
    for source in {{each.py_func.__code__.co_filename for each in kernels}}:
        with open(source, "a") as stream:
            stream.write("# changed")
        {FOLDER}
"""
# The quickest kernel to compile. Prints its result, and whether it was loaded.
SMALL = """if True:
    import numpy as np
    from precompute.exact.windowed.halves import _sum_from_the_top as kernel
    kernel(np.array([0, 2]), weights := np.ones(2))
    print(weights, sum(kernel.stats.cache_hits.values()))
"""


def caches(tmp_path, **others):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "own"), "XDG_CACHE_HOME": str(tmp_path / "users"), **others}


def test_a_change_in_any_file_with_compiled_code_gives_a_new_cache(tmp_path):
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


def test_an_interpreted_kernel_gives_the_same_bits():
    draw = random.Random(1)
    for _ in range(25):
        sizes = [draw.randint(1, 20), *sorted(draw.sample(range(1, 20), draw.randint(1, 3)))]
        two_sided, t = draw.random() < 0.5, draw.choice([0.3, 2.0, draw.uniform(0, 5), math.inf])
        asked = np.array([(t, *draw.choice([(0.0, 1.0), (0.0, 0.5), (0.3, 0.4)]))])
        copies = np.array([[draw.randint(1, 3) for _ in sizes[1:]]])
        arguments = draw.randrange(3), np.array([sizes]), two_sided, copies, asked, *workspace()
        with np.errstate(all="ignore"):
            assert interpreted(tail_probabilities)(*arguments).tobytes() == tail_probabilities(*arguments).tobytes()


def test_the_first_analysis_compiles_nothing(tmp_path, cli):
    arguments = ["analyze", "many-to-one", "--json", ROOT / "docs/examples/mice.csv"]
    first = subprocess.run([*EXACTCRIT, *arguments], env=caches(tmp_path), capture_output=True, text=True)
    assert (json.loads(first.stdout), first.stderr) == (cli(*arguments).json(), "")


def test_warm_up_compiles_every_kernel(cli):
    assert cli("warm-up").status == 0
    missing = "print([each for each in kernels if not getattr(each._cache, 'exists', True)])"
    assert python(f"{KERNELS}    {missing}", cwd=ROOT).stdout == "[]\n"
