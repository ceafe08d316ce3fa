"""An option that is typed twice. Typer keeps the last value without a word."""

import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from lookup.options import Function, option_of, options_of
from precompute.model.errors import InputWarning


def warn_of_repeats(command: Function, arguments: Sequence[str]) -> None:
    before_files = takewhile(lambda word: word != "--", arguments)
    typed = Counter(word.partition("=")[0] for word in before_files)
    for name, parameter in options_of(command).items():
        option = option_of(parameter)
        if option is None or option.repeatable or option.kind == "flag":
            continue
        spellings = option.spellings or (f"--{name.replace('_', '-')}",)
        if sum(typed[spelling] for spelling in spellings) > 1:
            advice = "; a list takes commas" if "," in option.metavar else ""
            message = f"{spellings[0]} is given more than once, and only the last has an effect{advice}"
            warnings.warn(message, InputWarning, stacklevel=1)
