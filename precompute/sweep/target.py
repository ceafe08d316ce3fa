"""Where a sweep is to run. It is checked without importing Dask."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from precompute.model import checks
from precompute.model.errors import InputError
from precompute.model.limits import MAX_WORKERS

if TYPE_CHECKING:
    from distributed import Client

# Called with the rows done, the rows to do, and the share of the estimated time that is done.
Report = Callable[[int, int, float], None]


@dataclass(frozen=True)
class Target:
    """The cluster that the user has chosen. At most one field is set; with none, it is a new local one."""

    workers: int | None
    scheduler: str | None
    scheduler_file: Path | None
    client: "Client | None"

    @property
    def is_local(self) -> bool:
        return self.scheduler is None and self.scheduler_file is None and self.client is None

    @property
    def local_workers(self) -> int:
        """The size of a local cluster: as given, or else a worker for each core that this process may use."""
        if self.workers is not None:
            return self.workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1


def check_target(
    workers: object, scheduler: object, scheduler_file: str | os.PathLike[str] | None, client: "Client | None"
) -> Target:
    """Return the target of these arguments. Raises InputError if one is invalid, or if several are given."""
    choices = {"workers": workers, "scheduler": scheduler, "scheduler_file": scheduler_file, "client": client}
    given = [name for name, value in choices.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(given)}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler must be an address like tcp://host:8786, got {checks.shown(scheduler)}")
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client must be a distributed.Client, got {checks.shown(client)}")
    return Target(
        workers=None if workers is None else checks.count("workers", workers, 1, MAX_WORKERS),
        scheduler=scheduler,
        scheduler_file=None if scheduler_file is None else Path(scheduler_file),
        client=client,
    )
