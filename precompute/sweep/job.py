"""A job: one grid at the top of a TOML file, or several [[grid]] tables."""

import codecs
import os
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path

from pydantic import ValidationError

from precompute.model import checks
from precompute.model.errors import InputError, InputWarning
from precompute.model.limits import MAX_GRID
from precompute.sweep.fields import GridSpec, in_lower_case
from precompute.sweep.grid import Grid

Job = str | os.PathLike[str] | Mapping[str, object]
Specs = Mapping[str, type[GridSpec]]  # by dataset, the default first


def read_job(job: Job, specs: Specs) -> list[GridSpec]:
    """Return the grids of a job, as they were written. Keys beside [[grid]] tables are their defaults."""
    if isinstance(job, Mapping):
        return _specs(job, specs)
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"job must be the path of a TOML file or a dictionary, got {checks.shown(job)}")
    try:
        return _specs(tomllib.loads(_read_text(Path(job))), specs)
    except OSError as error:
        raise InputError(f"cannot read the job file {job}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{job}: byte {error.start} is not UTF-8; save the job file as UTF-8") from error
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{job}: {error}") from error


def _read_text(path: Path) -> str:
    """Return a file's text. Windows may have saved it with a byte-order mark, or as UTF-16."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    return content.decode("utf-8-sig")


def _specs(job: Mapping[str, object], specs: Specs) -> list[GridSpec]:
    shared = {key: value for key, value in job.items() if key != "grid"}
    tables = job.get("grid", [{}])
    if isinstance(tables, Mapping):
        tables = [tables]
    if not isinstance(tables, list) or not tables or not all(isinstance(table, Mapping) for table in tables):
        raise InputError(f"grid must be one or more [[grid]] tables, got {checks.shown(tables)}")
    return [_spec({**shared, **table}, specs) for table in tables]


def _spec(table: Mapping[str, object], specs: Specs) -> GridSpec:
    """Return one grid, with each of its values checked. A key whose value is None counts as left out."""
    given = {key: value for key, value in table.items() if value is not None}
    if "dataset" in given:
        given["dataset"] = in_lower_case(given["dataset"])
    dataset = _chosen_dataset(given, specs)
    _refuse_unknown_keys(given, dataset, valid=list(specs[dataset].model_fields))
    try:
        return specs[dataset].model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        our_error = first.get("ctx", {}).get("error")
        if our_error is not None:
            raise InputError(str(our_error)) from None
        raise InputError(f"{first['loc'][0]}: {first['msg']}") from None


def _chosen_dataset(given: Mapping[str, object], specs: Specs) -> str:
    """Return the name of a grid's dataset. A key such as `margin` turns the default one into another."""
    default = next(iter(specs))
    dataset = checks.choice("dataset", given.get("dataset", default), tuple(specs))
    if dataset == default:
        for name, spec in specs.items():
            if spec.chosen_by in given:
                return name
    return dataset


def _refuse_unknown_keys(given: Mapping[str, object], dataset: str, valid: list[str]) -> None:
    for key in given:
        if key not in valid:
            near = get_close_matches(str(key).lower(), [*valid, "grid"], n=1)
            hint = f" (did you mean {near[0]}?)" if near else ""
            raise InputError(f"unknown key {checks.shown(key)}{hint}; {dataset} takes {', '.join(valid)}")


def job_or_grid(job: Job | None, grid: Mapping[str, object]) -> Job:
    """Return the job, or else the keys that were given as arguments in its place."""
    if job is None:
        return grid
    if grid:
        raise InputError(f"give either a job file or a grid, but got a job and {', '.join(grid)}")
    return job


def grids_of(specs: Sequence[GridSpec], limit: int = MAX_GRID, purpose: str = "job") -> list[Grid]:
    """Return the grids of a job's stored keys, and warn of what in it has no effect or is in doubt."""
    grids = [grid for spec in specs for grid in spec.grids()]
    size = sum(grid.size for grid in grids)
    if size > limit:
        raise InputError(f"the grid has {size:,} keys, beyond the limit of {limit:,} for one {purpose}; split it")
    for caution in _cautions(specs):
        warnings.warn(caution, InputWarning, stacklevel=3)
    return grids


def _cautions(specs: Sequence[GridSpec]) -> list[str]:
    """Return a job's warnings. A key beside [[grid]] tables goes to them all, so it is enough that one uses it."""
    used: set[str] = set()
    unused: dict[str, str] = {}
    cautions: list[str] = []
    for spec in specs:
        reasons = spec.unused_keys()
        for key in sorted(spec.model_fields_set):
            if key in reasons:
                unused[key] = reasons[key]
            else:
                used.add(key)
        cautions += spec.cautions()
    cautions += [f"{key} has no effect: {reason}" for key, reason in unused.items() if key not in used]
    return list(dict.fromkeys(cautions))
