"""The commands `warm-up` and `examples`."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import lookup
from lookup.options import place
from lookup.results import Result
from precompute.model.errors import InputError
from precompute.model.wording import plural


@dataclass(frozen=True)
class Done(Result):
    message: str
    folder: str


def warm_up() -> Done:
    """Compile every kernel now: for images and shared installations, whose users then need not write to it."""
    from lookup.commands.warming import compile_all  # loads NumPy

    started, folder = time.monotonic(), compile_all()
    return Done(f"The kernels are ready, after {time.monotonic() - started:.0f} s, in", str(folder))


def _shipped() -> dict[Path, Path]:
    """By their place in the copy. A wheel holds them in the package; a clone, where the manual has them."""
    package = Path(lookup.__file__).parent
    data, jobs = package / "examples", package / "examples" / "jobs"
    if not data.is_dir():
        data, jobs = package.parent / "docs" / "examples", package.parent / "jobs"
    folders = ((Path(), data), (Path("jobs"), jobs))
    files = {copy / file.name: file for copy, source in folders for file in sorted(source.glob("*.*"))}
    nested = [*data.glob("send/*.xpt"), *data.glob("example-store/**/*.parquet")]
    return files | {file.relative_to(data): file for file in nested}


def examples(folder: Annotated[str, place("It is made if need be.", "DIR", positional=True)]) -> Done:
    """Copy the example data and jobs into a folder, where every example of the help and the manual runs."""
    copies = {Path(folder).expanduser() / name: source.read_bytes() for name, source in _shipped().items()}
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
