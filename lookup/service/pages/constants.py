"""One constant of a dataset, as the result that states its rule in a sentence, where the dataset has such a result."""

from collections.abc import Callable, Mapping
from typing import Any

import lookup
from lookup.catalog.catalog import Catalog
from precompute.datasets.registry import SPECS
from precompute.sweep.job import grids_of, read_job


def _trend(spec: Any, store: Catalog) -> object:
    [design] = spec.designs()
    [test] = spec.options()
    beta = {"beta": test.beta} if test.beta else {}
    return lookup.trend_critical_value(
        *design, alpha=spec.alpha[0], alternative=test.alternative, method=test.method, store=store, **beta
    )


def _dunnett(spec: Any, store: Catalog) -> object:
    [(key, _)] = spec.printed()
    design = {"trials": spec.trials[0]} if spec.trials else {"rho": key.rho}
    test = {"alpha": key.alpha, "alternative": key.alternative, "procedure": spec.procedure[0], "order": spec.order[0]}
    first_step = spec.r[0] if spec.r and spec.procedure[0] == "step-up-down" else None
    return lookup.dunnett_constants(key.k, df=key.df, r=first_step, store=store, **design, **test)


def _williams(spec: Any, store: Catalog) -> object:
    design = {"trials": spec.trials[0]} if spec.trials else {"k": spec.k[0]}
    return lookup.williams_constants(df=spec.df[0], alpha=spec.alpha[0], store=store, **design)


_RESULTS: dict[str, Callable[[Any, Catalog], object]] = {
    "trend_critical_values": _trend,
    "dunnett_constants": _dunnett,
    "williams_constants": _williams,
}


def single_constant(options: Mapping[str, Any], store: Catalog) -> object | None:
    """Return None if the options ask for several, or if only a table shows this dataset."""
    if options.get("dataset") not in _RESULTS or "title" in options:
        return None
    [spec] = read_job(options, SPECS)
    grids_of([spec])  # which checks the limits, and warns of keys without effect
    values = (getattr(spec, name) for name in type(spec).model_fields)
    if any(isinstance(each, list | tuple) and len(each) > 1 for each in values):
        return None
    return _RESULTS[options["dataset"]](spec, store)
