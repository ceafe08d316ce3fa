"""The commands `warm-up` and `examples`."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import lookup
from lookup.options import Option
from precompute.model.errors import ExactcritError, InputError
from precompute.model.progress import counted, interpreter_budget
from precompute.model.summary import Result, Summary, plural


@dataclass(frozen=True)
class Done(Result):
    message: str
    folder: str

    def _summary(self) -> Summary:
        return Summary(self.message, notes=[self.folder])


def _small_cases(store: str) -> list[Callable[[], object]]:
    """Between them they call every kernel."""
    pair, arms, saving = ([1, 3], [4, 4]), ([1, 2, 3], [4, 4, 4]), lookup.Catalog(store, on_miss="save")
    return [
        lambda: lookup.many_to_one(*arms, store=store),
        lambda: lookup.power(arms[1], 0.5, store=store),
        lambda: saving.p_value(1.0, 3, 3),
        lambda: lookup.intervals(*pair, store=store),
        lambda: lookup.many_to_one(*pair, margin=-0.1, alternative="greater", store=store),
        lambda: lookup.critical_value(4, 4, margin=-0.1, alternative="greater", store=store),
        lambda: lookup.trend(*arms),
        lambda: lookup.many_to_one(*arms, statistic="fisher", store=store),
        lambda: lookup.many_to_one([1, 3], [1001, 1001], statistic="fisher", store=store),
        lambda: lookup.many_to_one(*arms, method="e+m", store=store),
        lambda: lookup.power(
            arms[1], 0.5, statistic="fisher", method="conditional", procedure="step-down", store=store
        ),
    ]


def warm_up() -> Done:
    """Compile every kernel now: for images and shared installations, whose users then need not write to it."""
    from precompute.kernels.cache import writable_folder  # loads numba

    if (folder := writable_folder()) is None:
        raise ExactcritError("no folder can keep the kernels; set NUMBA_CACHE_DIR to one that is writable")
    started, interpreter_budget.seconds = time.monotonic(), 0.0
    with TemporaryDirectory() as store, counted(_small_cases(store), "kinds of test") as cases:
        for case in cases:
            case()
    return Done(f"The kernels are ready, after {time.monotonic() - started:.0f} s, in", str(folder))


def _shipped() -> dict[Path, Path]:
    """By their place in the copy. A wheel holds them in the package; a clone, where the manual has them."""
    package = Path(lookup.__file__).parent
    data, jobs = package / "examples", package / "examples" / "jobs"
    if not data.is_dir():
        data, jobs = package.parent / "docs" / "examples", package.parent / "jobs"
    places = ((Path(), data), (Path("jobs"), jobs))
    files = {place / file.name: file for place, source in places for file in sorted(source.glob("*.*"))}
    return files | {file.relative_to(data): file for file in data.glob("example-store/**/*.parquet")}


def examples(folder: Annotated[str, Option("It is made if need be.", "DIR", positional=True)]) -> Done:
    """Copy the example data and jobs into a folder, where every example of the help and the manual runs."""
    copies = {Path(folder).expanduser() / place: source.read_bytes() for place, source in _shipped().items()}
    try:
        if changed := [file for file, content in copies.items() if file.exists() and file.read_bytes() != content]:
            raise InputError(f"{changed[0]} exists and differs from the example; choose another folder")
        for file, content in copies.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or folder}: {error.strerror}") from error
    lookup.dunnett_constants(2, store=lookup.Catalog(Path(folder).expanduser() / "example-store", on_miss="save"))
    return Done(f"Copied {plural(len(copies), 'file')} to", folder)
