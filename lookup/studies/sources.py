"""A study's data: one table, records with their subjects, or a SEND folder."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import fields, replace
from typing import Any, NamedTuple

from lookup.readers.asking import in_one_round
from lookup.readers.formats import sources
from lookup.readers.meaning.outcomes.counts import Findings
from lookup.readers.meaning.studies.absences import warn_of_absences, with_zeros
from lookup.readers.meaning.studies.events import read_events
from lookup.readers.meaning.studies.joining import join
from lookup.readers.meaning.studies.parameters import Parameters, joined_parameters, read_parameters
from lookup.readers.meaning.studies.tables import holds_measurements, read_incidence, read_study_table
from lookup.readers.options import ReadOptions
from lookup.readers.send.folder import ask_for_a_domain
from lookup.readers.send.study import read_send
from lookup.studies.specification import refuse
from precompute.model.errors import InputError


class Source(NamedTuple):
    data: object
    subjects: object
    domain: str | None
    any_event: bool
    absent_as_zero: bool

    def read(
        self, options: ReadOptions, scores: str | None, *, measured: bool, check_keys: Callable[[tuple[str, ...]], None]
    ) -> Findings | Parameters:
        """`measured` says that a test of measurements or grades is asked for. All questions come at once."""
        with ExitStack() as stack:
            held = self._replace(subjects=stack.enter_context(sources.held(self.subjects)))
            if not sources.is_folder(self.data):
                held = held._replace(data=stack.enter_context(sources.held(self.data)))

            def read(answered: Mapping[str, Any]) -> Findings | Parameters:
                how = dict(answered)
                source = held._replace(domain=how.pop("domain"))
                check_keys(ReadOptions(**how).keys)
                return source._read(ReadOptions(**how), scores, measured=measured)

            given = {each.name: getattr(options, each.name) for each in fields(options)}
            return in_one_round(read, given | {"domain": self.domain, "offered": (*options.offered, "by")})

    def _read(self, options: ReadOptions, scores: str | None, *, measured: bool) -> Findings | Parameters:
        if self.subjects is not None or self.domain is not None:
            return self._joined(replace(options, offered=("by",)), scores)
        if self.any_event:
            raise InputError("--any-event needs the records of subjects: give --subjects or --domain")
        if options.breakdown:
            refuse(f"--{options.breakdown}", absent_as_zero=self.absent_as_zero)
        try:
            table = read_study_table(self.data, options, measured=measured)
        except InputError:
            ask_for_a_domain(self.data)
            raise
        if holds_measurements(table):
            refuse("measurements", strata=bool(options.strata), time=bool(options.time))
            refuse("measurements", cluster_rows=options.cluster_rows, trials=options.trials is not None)
            return read_parameters(replace(table, options=replace(options, offered=("by", "clusters"))), scores)
        found = read_incidence(table, scores)
        if self.absent_as_zero:
            found = with_zeros(found, options.keys)
        warn_of_absences(found, as_zero=self.absent_as_zero)
        return found

    def _joined(self, options: ReadOptions, scores: str | None) -> Findings | Parameters:
        refused = {
            "pool": options.pool,
            "trials": options.trials is not None,
            str(options.breakdown): bool(options.breakdown),
        }
        if self.domain is None:
            refuse("--subjects", **refused)
            joined = join(self.data, self.subjects, options)
            notes: list[str] = []
        else:
            refuse("--domain", **refused, subjects=self.subjects is not None)
            joined, notes = read_send(self.data, self.domain, options)
        found: Findings | Parameters
        if holds_measurements(joined.records):
            found = joined_parameters(joined, scores)
        else:
            found = read_events(joined, scores, any_event=self.any_event)
        reading = replace(found.reading, notes=(*found.reading.notes, *notes))
        if self.domain is not None:  # the other variables of a standard are no doubt
            reading = replace(reading, shape="SEND records", unused=())
        return found._replace(reading=reading)
