"""Calls to other machines, which libraries would wait on for ever."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_Answer = TypeVar("_Answer")


def answer_within(
    seconds: float, call: Callable[[], _Answer], worth_waiting: Callable[[], bool] = lambda: False
) -> _Answer:
    """Raises TimeoutError, and leaves the call behind on its thread. `worth_waiting` may grant that time again."""
    answer: Future[_Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([answer], seconds).done:
        if not worth_waiting() and not answer.done():
            raise TimeoutError(f"no answer in {seconds:g} seconds")
    return answer.result()


def announce(delay: str) -> None:
    logging.getLogger("exactcrit").warning("exactcrit: %s", delay)
