"""Whole outputs of every analysis and design, kept in tests/snapshots/. `make snapshots` writes them anew.

A snapshot proves nothing right; the other tests do that. It shows in a diff what a change does to the output.
"""

import contextlib
import io
import json
import os
import shlex
import tempfile
from pathlib import Path

from lookup.cli import main
from precompute.kernels.budget import budget

FOLDER = Path(__file__).parent / "snapshots"
EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"

CASES = {
    "many-to-one": "analyze many-to-one mice.csv --alternative greater",
    "many-to-one-fisher-holm": "analyze many-to-one mice.csv --procedure holm --test fisher --alternative central",
    "many-to-one-mid-p": "analyze many-to-one mice.csv --procedure hommel --test mid-p",
    "many-to-one-permutation": "analyze many-to-one mice.csv --procedure permutation",
    "many-to-one-berger-boos": "analyze many-to-one mice.csv --method berger-boos --procedure single-step",
    "many-to-one-csm": "analyze many-to-one mice.csv --statistic csm --alternative greater",
    "many-to-one-margin": "analyze many-to-one cure.csv --margin -0.15 --alternative greater --alpha 0.025",
    "many-to-one-clusters": "analyze many-to-one litters.csv --clusters litter",
    "many-to-one-rao-scott": "analyze many-to-one litters.csv --clusters litter --method rao-scott",
    "many-to-one-strata": "analyze many-to-one centres.csv --strata centre",
    "many-to-one-strata-margin": "analyze many-to-one centres.csv --strata centre --margin -0.1 --alternative greater",
    "many-to-one-poly-k": "analyze many-to-one bioassay.csv --time week",
    "many-to-one-peto": "analyze many-to-one bioassay.csv --time week --method peto --cuts 52,78",
    "equivalence": "analyze equivalence cure.csv --margins -0.15,0.15",
    "equivalence-arms": "analyze equivalence mice.csv --margins -0.3,0.3",
    "paired": "analyze paired relief.csv",
    "paired-margin": "analyze paired assays.csv --success positive --margin -0.1 --alternative greater --alpha 0.025",
    "trend": "analyze trend adenoma.csv --alternative greater --method e+m",
    "trend-asymptotic": "analyze trend daphnia.csv --method asymptotic --alternative central",
    "trend-clusters": "analyze trend litters.csv --clusters litter",
    "trend-strata": "analyze trend centres.csv --strata centre --method asymptotic",
    "trend-poly-k": "analyze trend bioassay.csv --time week --alternative greater",
    "trend-peto": "analyze trend bioassay.csv --time week --method peto --fatal fatal --cuts 52,78",
    "noec": "analyze noec daphnia.csv",
    "noec-wrong-way": "analyze noec daphnia.csv --alternative less",
    "noec-clusters": "analyze noec litters.csv --clusters litter",
    "noec-too-few-clusters": "analyze noec tanks.csv --where day=4 --clusters 'Conc (µg/L),tank'",
    "noec-strata": "analyze noec centres.csv --strata centre",
    "noec-poly-k": "analyze noec bioassay.csv --time week",
    "intervals": "analyze intervals mice.csv",
    "intervals-ratio": "analyze intervals mice.csv --measure ratio --alternative greater --no-simultaneous",
    "intervals-odds-ratio": "analyze intervals mice.csv --measure odds-ratio",
    "intervals-strata": "analyze intervals centres.csv --strata centre",
    "intervals-strata-odds-ratio": "analyze intervals centres.csv --strata centre --measure odds-ratio",
    "dunnett": "analyze dunnett weights.csv",
    "dunnett-single-step": "analyze dunnett weights.csv --procedure single-step --alternative less",
    "dunnett-step-up": "analyze dunnett weights.csv --procedure step-up",
    "dose": "analyze dose weights.csv --alternative less",
    "dose-step": "analyze dose weights.csv --alternative less --procedure step",
    "williams": "analyze williams weights.csv --alternative less",
    "williams-blocks": "analyze williams fish.csv --clusters tank --strata block --alternative less",
    "williams-wrong-way": "analyze williams weights.csv --alternative greater",
    "ranks-jonckheere": "analyze ranks grades.csv",
    "ranks-shirley": "analyze ranks grades.csv --test shirley --alternative greater",
    "ranks-steel": "analyze ranks grades.csv --test steel --method asymptotic --alternative central",
    "ranks-wilcoxon": "analyze ranks grades.csv --test wilcoxon",
    "ranks-dunn": "analyze ranks grades.csv --test dunn",
    "effects": "analyze effects watson.csv --control A --resamples 2000",
    "endpoints": "analyze endpoints ductus.csv --control indomethacin --method bonferroni-greedy",
    "study": "analyze study findings.csv --by sex,organ,finding --where sex=F --intervals",
    "study-unadjusted": "analyze study mice.csv --unadjusted --statistic fisher --method conditional",
    "study-clusters": "analyze study litters.csv --clusters litter",
    "study-strata": "analyze study centres.csv --strata centre --intervals",
    "study-poly-k": "analyze study bioassay.csv --time week",
    "study-peto": "analyze study bioassay.csv --time week --method peto --fatal fatal",
    "study-dunnett": "analyze study weights.csv --alternative central",
    "study-ranks": "analyze study grades.csv --test shirley",
    "study-ntp": "analyze study send --domain om --test ntp --where sex=F --where phase=main",
    "study-grades": "analyze study send --domain mi --where sex=F --where phase=main",
    "critical": "critical --n0 40 --n 20 --k 3 --alternative greater",
    "critical-by-total": "critical --n 5 --method conditional --alternative central",
    "critical-margin": "critical --n 30 --margin -0.1 --alternative greater",
    "critical-csm": "critical --n 10 --k 3 --statistic csm --alternative central",
    "critical-queries": "critical queries.csv",
    "pvalue": "pvalue --t 2.5 --n0 40 --n 20 --k 3 --alternative greater",
    "power": "power --trials 40,20,20,20 --rates 0.1,0.1,0.3,0.5 --alternative greater",
    "power-trend": "power --trials 10,10,10 --rates 0.1,0.3,0.6 --test trend",
    "size": "power --n0 20 --n 10 --k 2 --threshold 1.916 --alternative greater",
    "sample-size": "sample-size --rates 0.1,0.6 --alternative greater",
    "power-equivalence": "power --trials 100,100 --rates 0.775 --equivalence -0.2,0.2",
    "sample-size-equivalence": "sample-size --rates 0.9,0.9,0.9 --equivalence 0.7,1.4 --measure ratio --goal all",
    "paired-power": "paired-power --pairs 60 --control-only-rate 0.1 --treatment-only-rate 0.3",
    "paired-sample-size": "paired-sample-size --control-only-rate 0.05 --treatment-only-rate 0.1 --margin -0.15 "
    "--alternative greater",
    "region": "region blinded.csv --treated 94 --method bonferroni",
    "endpoints-power": "endpoints-power --trials 4,4 --control-rates 0.2,0.2 --treatment-rates 0.8,0.8",
    "table": "table --n 17:18 --k 3:4 --alternative greater --digits 2",
    "table-by-total": "table --n 4 --method conditional",
    "table-counts": "table --counts --n 6 --k 2 --alternative greater",
    "table-counts-csm": "table --counts --n 6 --k 2 --statistic csm --alternative greater",
    "table-margins": "table --dataset margin_critical_values --n 20,30 --margin -0.1 --alternative greater",
    "table-pairs": "table --dataset paired_critical_values --pairs 10,20,50 --alpha 0.01,0.05 --digits 2",
    "table-pairs-by-total": "table --dataset paired_critical_values --pairs 7 --method e+m --alternative less",
    "table-trend": "table --dataset trend_critical_values --n 5,6 --scores 0,1,3",
    "table-intervals": "table --dataset intervals --n 2",
    "table-dunnett": "table --dataset dunnett_constants --k 3 --df 10,inf --digits 3",
    "table-williams": "table --dataset williams_constants --k 1:2 --df 5,inf --digits 3",
    "table-jonckheere": "table --dataset jonckheere_critical_values --k 1:2 --n 3:4",
}
JSON_HEADING = "--- JSON\n"


def printed(command):
    """What the command writes to standard error and to standard output."""
    errors = io.StringIO()
    output = io.StringIO()
    with contextlib.chdir(EXAMPLES), contextlib.redirect_stderr(errors), contextlib.redirect_stdout(output):
        status = main(shlex.split(command))
    assert status == 0, errors.getvalue()
    warnings = [line for line in errors.getvalue().splitlines(keepends=True) if line.startswith("exactcrit: warning")]
    return "".join(warnings), output.getvalue()


def a_line_a_field(value):
    if isinstance(value, list):
        return "[\n" + ",\n".join(map(json.dumps, value)) + "\n]\n"
    fields = [f"{json.dumps(name)}: {json.dumps(item, ensure_ascii=False)}" for name, item in value.items()]
    return "{\n" + ",\n".join(fields) + "\n}\n"


def snapshot(command):
    warnings, terminal = printed(command)
    _, markdown = printed(f"{command} --format markdown")
    _, as_json = printed(f"{command} --json")
    text = f"$ exactcrit {command}\n{warnings}{terminal}--- Markdown\n{markdown}"
    return text + JSON_HEADING + a_line_a_field(json.loads(as_json))


if __name__ == "__main__":
    budget.before_compiling = 0.0
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as empty_store:
        os.environ["EXACTCRIT_STORE"] = empty_store
        for name, command in CASES.items():
            (FOLDER / f"{name}.txt").write_text(snapshot(command), encoding="utf-8")
