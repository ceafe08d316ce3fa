"""The tree of commands."""

from typing import Annotated

import typer

from lookup.cli import analyses, endpoints, grids, lookups, measurements, planning, stores
from precompute.model.versions import RELEASE


def _group(summary: str, example: str) -> typer.Typer:
    return typer.Typer(
        help=summary,
        epilog=f"Example: exactcrit {example}",
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


app = _group("Exact critical values and p-values, computed once and looked up instantly.", "critical --n 20 --k 3")
analyze = _group("Analyse a data file.", "analyze many-to-one mice.csv")
store = _group("Inspect, check and tidy a store.", "store info")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"exactcrit {RELEASE}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None: ...


for _parent, _name, _command, _example in (
    (app, "critical", lookups.critical, "critical --n0 40 --n 20 --k 3 --alternative greater"),
    (app, "pvalue", lookups.pvalue, "pvalue --t 2.5 --n0 40 --n 20 --k 3 --alternative greater"),
    (app, "table", grids.table, "table --n 10:20,30:50:10,100 --k 2:5 --alternative greater --digits 2"),
    (app, "sweep", grids.sweep, "sweep --n0 5:30 --n 5:30 --k 1:3 --alpha 0.01,0.05 --dry-run"),
    (analyze, "many-to-one", analyses.many_to_one, "analyze many-to-one mice.csv --alternative greater"),
    (analyze, "trend", analyses.trend, "analyze trend adenoma.csv --alternative greater --method e+m"),
    (analyze, "dunnett", measurements.dunnett, "analyze dunnett weights.csv --procedure single-step"),
    (analyze, "dose", measurements.dose, "analyze dose weights.csv --alternative less"),
    (analyze, "endpoints", endpoints.analyze, "analyze endpoints ductus.csv --method optimal-area"),
    (analyze, "effects", measurements.effects, "analyze effects watson.csv --control A --resamples 100000"),
    (app, "region", endpoints.region, "region blinded.csv --treated 94 --export region.csv"),
    (app, "power", planning.power, "power --trials 40,20,20,20 --rates 0.1,0.1,0.3,0.5 --alternative greater"),
    (app, "sample-size", planning.sample_size, "sample-size --rates 0.1,0.3,0.5 --power 0.9 --ratio 1.5"),
    (store, "info", stores.info, "store info --json"),
    (store, "verify", stores.verify, "store verify --sample 20 --repair"),
    (store, "compact", stores.compact, "store compact"),
):
    _parent.command(_name, epilog=f"\b\nExample:\n  exactcrit {_example}")(_command)

app.add_typer(analyze, name="analyze")
app.add_typer(store, name="store")
