"""A worker process. It does one request's work at a time, at a low priority, and ends when its server does.

A message is its size, and then its bytes. The server sends the pickled store and limits, and the worker an empty
message once it is ready. A job and its outcome are two messages each: a pickle, and the body of the request or reply.
"""

import gc
import logging
import os
import pickle
import threading
import time
import warnings
from queue import SimpleQueue
from typing import Any, BinaryIO, TextIO

from lookup.catalog.catalog import Catalog
from lookup.service.uploads import Body
from lookup.service.work import Refusal, Reply, RequestContext, Work, log, refusal_of
from precompute.model.errors import InputWarning, StoreWarning

SIZE_BYTES = 8
_SECONDS_WORTH_A_COLLECTION = 0.05


def framed(content: bytes) -> bytes:
    return len(content).to_bytes(SIZE_BYTES) + content


def log_to(stream: TextIO) -> None:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(logging.Formatter("exactcrit: %(message)s"))
    log.addHandler(handler)
    log.propagate = False


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    log_to(os.fdopen(os.dup(2), "w"))
    for stream in range(3):  # whatever libraries print might quote an upload
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    messages: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()
    store, limits = pickle.loads(messages.get())
    _warm_up()
    gc.freeze()  # which keeps later collections short
    _write(replies, b"")
    while True:
        started = time.process_time()
        _do_next_job(RequestContext(store, limits), messages, replies)
        if time.process_time() - started > _SECONDS_WORTH_A_COLLECTION:
            gc.collect()  # a plot leaves megabytes in cycles, and Python's own full collections are rare


def _listen(requests: BinaryIO, messages: "SimpleQueue[bytes]") -> None:
    """Read also during work, so that a killed server leaves no computation behind."""
    while size := requests.read(SIZE_BYTES):
        messages.put(requests.read(int.from_bytes(size)))
    os._exit(0)


def _warm_up() -> None:
    """Load what a small miss needs, by computing one for a store that holds nothing."""
    Catalog(os.devnull).critical_value(5, 5)


def _do_next_job(context: RequestContext, messages: "SimpleQueue[bytes]", replies: BinaryIO) -> None:
    work, arguments, content_type = pickle.loads(messages.get())
    upload = messages.get()
    if content_type is not None:
        arguments = (*arguments, Body(content_type, upload))
    outcome = _done(context, work, arguments)
    body: str | bytes = b""
    if isinstance(outcome, Reply):
        body = outcome.body
        outcome = outcome._replace(body=b"")
    if isinstance(body, str):
        body = body.encode(errors="replace")
    _write(replies, pickle.dumps(outcome))
    _write(replies, body)


def _write(replies: BinaryIO, content: bytes) -> None:
    replies.write(framed(content))
    replies.flush()


def _done(context: RequestContext, work: Work, arguments: tuple[object, ...]) -> Reply | Refusal:
    def hear(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, StoreWarning):  # it names the server's files
            log.warning("%s", message)
        elif issubclass(category, InputWarning) and str(message) not in context.warnings:
            context.warnings.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = hear
        try:
            return work(context, *arguments)
        except BaseException as error:  # a panic in a library's Rust is no Exception
            return refusal_of(error)
