"""A worker process. It does one request's work at a time, at a low priority, and ends when its server does."""

import logging
import os
import pickle
import threading
import warnings
from queue import SimpleQueue
from typing import Any, BinaryIO, TextIO

from lookup.service.work import Refusal, Reply, RequestContext, Work, log, refusal_of
from precompute.model.errors import InputWarning, StoreWarning

SIZE_BYTES = 8


def framed(message: object) -> bytes:
    content = pickle.dumps(message)
    return len(content).to_bytes(SIZE_BYTES) + content


def log_to(stream: TextIO) -> None:
    handler = logging.StreamHandler(stream)
    handler.setFormatter(logging.Formatter("exactcrit: %(message)s"))
    log.addHandler(handler)
    log.propagate = False


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    log_to(os.fdopen(os.dup(2), "w"))
    for stream in range(3):  # whatever libraries print might quote an upload
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    messages: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()
    store, limits = pickle.loads(messages.get())
    while True:
        replies.write(framed(_done(RequestContext(store, limits), *pickle.loads(messages.get()))))
        replies.flush()


def _listen(requests: BinaryIO, messages: "SimpleQueue[bytes]") -> None:
    """Also during work, so that a killed server leaves no computation behind."""
    while size := int.from_bytes(requests.read(SIZE_BYTES)):
        messages.put(requests.read(size))
    os._exit(0)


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
