"""The bodies that the server holds, of requests and of answers, and the bound on all of them together.

Their memory comes straight from the system and goes back when the request ends. Python's own objects would stay
for as long as any traceback refers to them, and would leave holes in the heap.
"""

from collections.abc import Iterator
from mmap import mmap

from lookup.service.work import Refusal

BLOCK_BYTES = 1 << 18


class Allowance:
    """The bytes that all bodies may take, beyond the first block of each. So a small body is never refused."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0


class HeldBody:
    """Bytes that are counted as they arrive, so a body that is announced and never sent takes nothing."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._blocks: list[mmap] = []
        self._counted = 0
        self.size = 0

    def append(self, content: bytes) -> None:
        rest = memoryview(content)
        while rest:
            if self.size == len(self._blocks) * BLOCK_BYTES:
                self._add_block()
            room = len(self._blocks) * BLOCK_BYTES - self.size
            written = self._blocks[-1].write(rest[:room])
            self.size += written
            rest = rest[written:]

    def _add_block(self) -> None:
        allowance = self._allowance
        if self._blocks:
            is_alone = allowance.used == self._counted  # or an answer above the limit could never be given
            if allowance.used + BLOCK_BYTES > allowance.limit and not is_alone:
                limit = f"{allowance.limit >> 20:,} MiB"
                raise Refusal(429, f"the server holds its limit of {limit} of uploads and answers; try again shortly")
            allowance.used += BLOCK_BYTES
            self._counted += BLOCK_BYTES
        self._blocks.append(mmap(-1, BLOCK_BYTES))

    def parts(self) -> Iterator[bytes]:
        for block in self._blocks:
            yield block[: block.tell()]

    def close(self) -> None:
        while self._blocks:
            self._blocks.pop().close()
        self._allowance.used -= self._counted
        self._counted = 0
        self.size = 0
