"""The tree of commands. Only the one that was typed is imported and built, which keeps a lookup quick."""

from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import typer

import lookup
from lookup import commands
from lookup.cli.output import drawn, exported, printed, sparing_inputs, swept, verified
from lookup.cli.repeats import warn_of_repeats
from lookup.cli.typed import GroupedCommand, as_command
from lookup.options import Function
from precompute.model.versions import RELEASE


class Command(NamedTuple):
    load: Callable[[], Function]
    example: str  # what follows the command's own words
    output: Callable[[Function], Function] = printed
    summary: str | None = None  # if not its function's docstring


def _plot(summary: str, command: Command, kind: str | None = None) -> Command:
    return Command(command.load, f"{command.example} --output plot.png", lambda run: drawn(run, kind), summary)


def _serve() -> Function:
    from lookup.service import serve

    return serve


_DESIGN = "--n0 40 --n 20 --k 3 --alternative greater"
_DISCORDANT = "--control-only-rate 0.1 --treatment-only-rate 0.3"
COMMANDS = {
    "compare": Command(lambda: commands.compare.compare, "4/40 1/20 6/20 8/20 --alternative greater"),
    "critical": Command(lambda: commands.lookups.critical, _DESIGN),
    "pvalue": Command(lambda: commands.lookups.pvalue, f"--t 2.5 {_DESIGN}"),
    "table": Command(
        lambda: commands.grids.table,
        "--n 10:20,30:50:10,100 --k 2:5 --alternative greater --digits 2",
        lambda run: printed(run, commands.grids.check_table_format),
    ),
    "sweep": Command(lambda: commands.grids.sweep, "--n0 5:30 --n 5:30 --k 1:3 --alpha 0.01,0.05 --dry-run", swept),
    "power": Command(
        lambda: commands.planning.power, "--trials 40,20,20,20 --rates 0.1,0.1,0.3,0.5 --alternative greater"
    ),
    "sample-size": Command(lambda: commands.planning.sample_size, "--rates 0.1,0.3,0.5 --power 0.9 --ratio 1.5"),
    "paired-power": Command(lambda: commands.planning.paired_power, f"--pairs 60 {_DISCORDANT}"),
    "paired-sample-size": Command(lambda: commands.planning.paired_sample_size, f"{_DISCORDANT} --power 0.9"),
    "region": Command(lambda: exported(commands.endpoints.region), "blinded.csv --treated 94 --export region.csv"),
    "endpoints-power": Command(
        lambda: commands.endpoints.power, "--trials 6,6 --control-rates 0.2,0.2 --treatment-rates 0.8,0.8"
    ),
    "serve": Command(_serve, "--store example-store --open", lambda run: run),
    "examples": Command(lambda: commands.installation.examples, "examples"),
    "warm-up": Command(lambda: commands.installation.warm_up, ""),
    "store info": Command(lambda: lookup.store_info, "--json", summary="Rows, files and bytes, by partition."),
    "store verify": Command(
        lambda: lookup.verify_store,
        "--store example-store --sample 20 --repair",
        verified,
        "Check hashes and invariants. Exits with 1 if there is no store, or damage is found and not repaired.",
    ),
    "store compact": Command(
        lambda: lookup.compact_store, "", summary="Merge small files, also while others use the store."
    ),
}
COMMANDS |= {
    "plot size": _plot(
        "Size against the common rate.",
        Command(lambda: commands.planning.size, "--n0 40 --n 10 --k 2 --alternative greater"),
    ),
    "plot power": _plot("Power from equal rates through the given ones.", COMMANDS["power"]),
    "plot sample-size": _plot("Power against n.", COMMANDS["sample-size"]),
    "plot paired-power": _plot("Power of pairs against the difference of the rates.", COMMANDS["paired-power"]),
    "plot paired-sample-size": _plot("Power against the number of pairs.", COMMANDS["paired-sample-size"]),
    "plot region": _plot("The counts at which an arm rejects.", COMMANDS["critical"], kind="region"),
    "plot constants": _plot(
        "Constants against n, or against df.", Command(lambda: commands.grids.constants, "--n 5:60 --k 1:3")
    ),
}
_GROUPS = {
    "": "Exact critical values and p-values, computed once and looked up instantly.",
    "analyze": "Analyse a data file.",
    "plot": "Draw a figure as PNG, SVG or PDF.",
    "store": "Inspect, check and tidy a store.",
}


def all_commands() -> dict[str, Command]:
    """With those that follow from the analyses' declarations, which load the readers."""
    found = dict(COMMANDS)
    for name, analysis in commands.analyses.ANALYSES.items():
        command = found[f"analyze {name}"] = Command(analysis.command, analysis.example)
        if analysis.plot:
            found[f"plot {analysis.plot_name or name}"] = _plot(analysis.plot, command)
    for words in ("analyze endpoints", "plot endpoints"):
        found[words] = found[words]._replace(load=lambda: exported(commands.analyses.ANALYSES["endpoints"].command()))
    return found


def _example(words: str, command: Command) -> str:
    return f"\b\nExample:\n  exactcrit {words} {command.example}"


def _group(name: str, example: str) -> typer.Typer:
    return typer.Typer(
        help=_GROUPS[name],
        epilog=example,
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
    def typed(known: dict[str, Command]) -> dict[str, Command]:
        return {words: each for words, each in known.items() if words.split() == list(arguments[: len(words.split())])}

    groups = {"": _group("", _example("critical", COMMANDS["critical"]))}
    groups[""].callback()(_top_options)
    chosen = typed(COMMANDS) or typed(all_commands())
    for words, command in (chosen or all_commands()).items():
        group, _, name = words.rpartition(" ")
        if group not in groups:
            groups[group] = _group(group, _example(words, command))
            groups[""].add_typer(groups[group], name=group)
        function = command.load()
        whole = sparing_inputs(command.output(function))
        if chosen:
            warn_of_repeats(whole, arguments)
        if words not in COMMANDS:  # an analysis of a file
            from lookup.cli.asking import asking

            whole = asking(words, whole)
        run = as_command(whole, command.summary or function.__doc__)
        groups[group].command(name, cls=GroupedCommand, epilog=_example(words, command))(run)
    return groups[""]
