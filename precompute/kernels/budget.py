"""How long a process interprets kernels before it turns to their compiled forms."""

import sys
from dataclasses import dataclass


@dataclass
class Budget:
    """In seconds of processor time. No kernel is interpreted for longer than compiling it would take."""

    before_compiling: float = 4.0  # for all kernels together
    before_loading: float = 0.0  # the same for those compiled earlier: only a process that soon ends saves by it
    a_function: float = 0.15  # for one kernel, by the functions that it is made of; numba takes about twice that
    without_numba: float = 1.0  # more, while numba has yet to start
    all_processes: int = 10  # for one kernel
    spent: float = 0.0

    def left(self, functions: int, here: float, earlier: int) -> float:
        """For a kernel that was never compiled, on which this process and earlier ones have spent so much."""
        if earlier >= self.all_processes:
            return 0.0
        own = self.a_function * functions + (0.0 if sys.modules.get("numba") else self.without_numba)
        return min(self.before_compiling - self.spent, own - here)


budget = Budget()
