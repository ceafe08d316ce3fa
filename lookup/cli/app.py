"""The tree of commands. Only the one that was typed is imported and built, which keeps a lookup quick."""

from collections.abc import Callable, Sequence
from pkgutil import resolve_name
from typing import Annotated, Any, NamedTuple

import typer

from lookup.cli.endings import drawn, printed
from precompute.model.versions import RELEASE


class Command(NamedTuple):
    function: str  # in this package
    example: str  # what follows the command's own words
    ending: Callable[[Callable[..., Any]], Callable[..., Any]] = printed


_DESIGN = "--n0 40 --n 20 --k 3 --alternative greater"
_POWER = "--trials 40,20,20,20 --rates 0.1,0.1,0.3,0.5 --alternative greater"
_SAMPLE_SIZE = "--rates 0.1,0.3,0.5 --power 0.9 --ratio 1.5"


def _own_ending(command: Callable[..., Any]) -> Callable[..., Any]:
    return command


def _plot(function: str, example: str, summary: str, kind: str | None = None) -> Command:
    return Command(function, f"{example} --output plot.png", lambda command: drawn(command, summary, kind))


COMMANDS = {
    "critical": Command("lookups:critical", _DESIGN),
    "pvalue": Command("lookups:pvalue", f"--t 2.5 {_DESIGN}"),
    "table": Command("grids:table", "--n 10:20,30:50:10,100 --k 2:5 --alternative greater --digits 2", _own_ending),
    "sweep": Command("grids:sweep", "--n0 5:30 --n 5:30 --k 1:3 --alpha 0.01,0.05 --dry-run", _own_ending),
    "power": Command("planning:power", _POWER),
    "sample-size": Command("planning:sample_size", _SAMPLE_SIZE),
    "region": Command("endpoints:region", "blinded.csv --treated 94 --export region.csv"),
    "endpoints-power": Command("endpoints:power", "--trials 6,6 --control-rates 0.2,0.2 --treatment-rates 0.8,0.8"),
    "analyze many-to-one": Command("analyses:many_to_one", "mice.csv --alternative greater"),
    "analyze trend": Command("analyses:trend", "adenoma.csv --alternative greater --method e+m"),
    "analyze dunnett": Command("measurements:dunnett", "weights.csv --procedure single-step"),
    "analyze dose": Command("measurements:dose", "weights.csv --alternative less"),
    "analyze endpoints": Command("endpoints:analyze", "ductus.csv --method optimal-area"),
    "analyze effects": Command("measurements:effects", "watson.csv --control A --resamples 100000"),
    "plot size": _plot("planning:size", "--n0 40 --n 10 --k 2 --alternative greater", "Size against the common rate."),
    "plot power": _plot("planning:power", _POWER, "Power from equal rates through the given ones."),
    "plot sample-size": _plot("planning:sample_size", _SAMPLE_SIZE, "Power against n."),
    "plot region": _plot("lookups:critical", _DESIGN, "The counts at which an arm rejects.", "region"),
    "plot constants": _plot("grids:constants", "--n 5:60 --k 1:3", "Constants against n, or against df."),
    "plot many-to-one": _plot("analyses:many_to_one", "mice.csv --alternative greater", "P-value curves by method."),
    "plot trend": _plot("analyses:trend", "adenoma.csv --alternative greater", "P-value curves of a trend, by method."),
    "plot endpoints": _plot("endpoints:analyze", "ductus.csv", "The rejection region of two endpoints."),
    "plot dunnett": _plot("measurements:dunnett", "weights.csv --procedure single-step", "Dunnett's intervals."),
    "plot effects": _plot("measurements:effects", "watson.csv", "Simultaneous intervals of relative effects."),
    "store info": Command("stores:info", "--json"),
    "store verify": Command("stores:verify", "--sample 20 --repair", _own_ending),
    "store compact": Command("stores:compact", ""),
}
_GROUPS = {
    "": "Exact critical values and p-values, computed once and looked up instantly.",
    "analyze": "Analyse a data file.",
    "plot": "Draw a figure as PNG, SVG or PDF.",
    "store": "Inspect, check and tidy a store.",
}


def _example(words: str) -> str:
    return f"\b\nExample:\n  exactcrit {words} {COMMANDS[words].example}"


def _group(name: str) -> typer.Typer:
    return typer.Typer(
        help=_GROUPS[name],
        epilog=_example(next(words for words in COMMANDS if words.startswith(name))),
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def _show_version(asked: bool) -> None:
    if asked:
        print(f"exactcrit {RELEASE}")
        raise typer.Exit


_Version = Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")]


def _top_options(version: _Version = False) -> None:
    """Typer takes the options of the top level from here."""


def build(arguments: Sequence[str]) -> typer.Typer:
    typed = [words for words in COMMANDS if words.split() == list(arguments[: len(words.split())])]
    groups = {"": _group("")}
    groups[""].callback()(_top_options)
    for words in typed or COMMANDS:
        group, _, name = words.rpartition(" ")
        if group not in groups:
            groups[group] = _group(group)
            groups[""].add_typer(groups[group], name=group)
        function, _, ending = COMMANDS[words]
        groups[group].command(name, epilog=_example(words))(ending(resolve_name(f"lookup.cli.{function}")))
    return groups[""]
