"""A request's work is a function from a `RequestContext` and plain data to a `Reply`, so it can run in any process."""

import logging
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lookup.catalog.catalog import Catalog
from lookup.service.calls import Call
from precompute.model.errors import InputError, MissingExtraError, StoreError
from precompute.model.limits import MAX_TABULATED_SUBJECTS
from precompute.model.options import CSM

log = logging.getLogger("exactcrit")

LONGEST_HEADER = 2_000  # bytes; nginx takes 4 kB for all of an answer's headers
_LONGEST_REASON = 10_000  # characters; a message may quote a whole upload


class Limits(NamedTuple):
    workers: int
    queue: int
    seconds: int
    upload_bytes: int
    memory_bytes: int


class Reply(NamedTuple):
    body: str | bytes
    media_type: str
    status: int = 200
    headers: Mapping[str, str] | None = None


class Refusal(Exception):
    """An HTTP status, and a reason that the client may read."""

    def __init__(self, status: int, reason: str) -> None:
        reason = reason[:_LONGEST_REASON]
        super().__init__(status, reason)
        self.status = status
        self.reason = reason


class NoHit(Exception):
    """The server itself cannot answer this at once."""


@dataclass
class RequestContext:
    """What one request works with. Only a worker, which has one request at a time, fills `warnings`."""

    store: Catalog
    limits: Limits
    warnings: list[str] = field(default_factory=list)

    @property
    def hits_only(self) -> bool:
        """Whether this is the server's own process, which computes nothing."""
        return self.store.on_miss == "error"

    def run(self, call: Call, options: Mapping[str, Any]) -> Any:
        hits_only = self.hits_only
        if hits_only and _computes_regardless(options):
            raise NoHit
        try:
            return call.function(**options, **({"store": self.store} if call.takes_store else {}))
        except (StoreError, Warning) as error:  # the server raises a user's warning, so that a worker will give it
            raise NoHit if hits_only else error from None


def _computes_regardless(options: Mapping[str, Any]) -> bool:
    """No store has a p-value with a margin; and one by total is checked first, which takes long in a large design.

    With statistic csm a store has only the order, and every answer takes a kernel.
    """
    if options.get("statistic") == CSM:
        return True
    if "total" in options and max([options.get("n0", 0), *options.get("n", ())]) > MAX_TABULATED_SUBJECTS:
        return True
    return "t" in options and "margin" in options


Work = Callable[..., Reply]


def refusal_of(error: BaseException) -> Refusal:
    """The client learns no path of the server's, and the log no data of the client's."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, InputError | MissingExtraError):
        return Refusal(400 if isinstance(error, InputError) else 501, str(error))
    if isinstance(error, MemoryError):
        return Refusal(503, "the server has too little memory for this")
    if isinstance(error, StoreError):
        log.error("%s", error)
        return Refusal(503, "the store cannot be read; the server's log has the cause")
    log.error("%s in\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
    return Refusal(500, "exactcrit failed; the server's log shows where")
