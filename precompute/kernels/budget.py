"""How long a process interprets kernels before it turns to their compiled forms."""

from dataclasses import dataclass


@dataclass
class Budget:
    """In seconds of processor time, for all kernels together."""

    before_compiling: float = 4.0  # compiling one kind of analysis takes 5 to 10 s
    before_loading: float = 0.0  # loading takes 1 s, which only a process that soon ends can save
    spent: float = 0.0


budget = Budget()
