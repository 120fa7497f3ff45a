"""Where an export cannot be read with the options given, one message with all the options that would read it."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from pointproc._base.errors import ArgumentError, DataError, PointprocError, collected_warnings
from pointproc.data.provenance import as_written
from pointproc.data.system import System
from pointproc.io.assemble import systems_from
from pointproc.io.columns.events import flags, status_flags
from pointproc.io.columns.guesses import resembles
from pointproc.io.exports import guess_columns as guess
from pointproc.io.exports.codes import EVENTS, meanings_of
from pointproc.io.exports.equipment import key_to, table_of
from pointproc.io.exports.guess_events import events_in, known_event
from pointproc.io.exports.join import dates_in
from pointproc.io.exports.keys import key_of
from pointproc.io.exports.retirement import without_placeholders
from pointproc.io.layout import ROLES, Layout, plain
from pointproc.io.tables.clutter import without_clutter
from pointproc.io.tables.numbers import is_text
from pointproc.io.tables.source import Source
from pointproc.io.tables.table import Column, Table
from pointproc.io.times.split_dates import with_dates_joined

_MOST_IGNORED = 10
_QUIET_WAITS = 5  # between orders, which a log may well begin with


class ProposalError(DataError):
    """The ``explanation`` leads up to a call. ``added`` are the options that it has beyond those given."""

    explanation: str
    added: dict[str, Any]


def read_or_propose(orders: Source, layout: Layout, given: Mapping[str, Any]) -> list[System]:
    equipment = None if layout.systems is None else orders.beside(layout.systems)
    table = orders.table(layout)
    try:
        if equipment is not None:
            _check_codes_are_read(table, layout)
        return systems_from(table, layout, equipment)
    except (DataError, ArgumentError) as error:
        proposal = None
        with collected_warnings(), suppress(PointprocError):
            proposal = _proposal(error, table, orders, equipment, layout, given)
        if proposal is None:
            raise
        raise proposal from None


def _check_codes_are_read(table: Table, layout: Layout) -> None:
    """Or each inspection would count as a failure."""
    system = table.named(layout.header("system"))
    if system and not any(table.named(layout.header(role)) for role in ("event", "censored")):
        code = guess.code_among(_spare(table, layout), system, is_sure=True)
        if code and any(known_event(cell) != "failure" for cell in code.cells):
            raise DataError(
                f"The column {code.quoted_name} seems to tell failures from other orders. If every row is a failure, "
                f"pass ignore=[{code.quoted_name}].",
                advice=f"If not, pass columns={{'event': {code.quoted_name}}} and `events`.",
            )


def _proposal(
    error: PointprocError,
    table: Table,
    orders: Source,
    equipment: Source | None,
    layout: Layout,
    given: Mapping[str, Any],
) -> ProposalError | None:
    if not layout.seeing([plain(x.header) for x in table.columns]).lists_events or layout.gaps:
        return None
    guesses = _Guesses(table, None if equipment is None else table_of(equipment, layout), layout)
    if not guesses.made():
        return None
    options = _merged(given, guesses.added)
    whole = Layout(**{name: x for name, x in options.items() if name in attrs.fields_dict(Layout)})
    try:
        systems_from(orders.table(whole), whole, equipment)
    except PointprocError as later:
        if str(later) == str(error):
            return None
        guesses.checks.append(f"It will still stop at this, which needs mending first: {later}")
    explanation = " ".join([error._problem or str(error), *guesses.checks])
    arguments = ", ".join(f"{name}={value!r}" for name, value in as_written(options).items())
    call = "pp.Dataset.from_frame(frame" if orders.path is None else f"pp.read({orders.path!r}"
    proposal = ProposalError(f"{explanation} The whole call is:\n{call}, {arguments})")
    proposal.explanation, proposal.added = explanation, guesses.added
    return proposal


def _merged(given: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    options = dict(given)
    for name, value in added.items():
        old = given.get(name) or ()
        if isinstance(value, list):
            value = [*([old] if isinstance(old, str) else old), *value]
        options[name] = dict(old) | value if isinstance(value, dict) else value
    return options


def _spare(table: Table, layout: Layout) -> list[Column]:
    return [x for x in table.columns if plain(x.header) not in ("", *layout.headers_named, *ROLES)]


def _typed(column: Column) -> str:
    return " ".join(column.header.split())


@attrs.define
class _Guesses:
    """The options that are ``added``, and the sentences that say what ``checks`` they need."""

    orders: Table
    equipment: Table | None
    layout: Layout
    added: dict[str, Any] = attrs.field(factory=dict)
    checks: list[str] = attrs.field(factory=list)

    def made(self) -> bool:
        """Whether the table is a dated log of several systems, and lacks an option without which it cannot be read."""
        headers = {plain(x.header) for table in (self.orders, self.equipment) if table for x in table.columns}
        if not headers.issuperset(self.layout.headers_named):
            return False  # a slip of the hand, which has its own message
        dated = guess.dated(self.orders.columns)
        spare = [x for x in _spare(self.orders, self.layout) if x not in dated]
        system = self._known("system") or guess.system_among(spare, self.equipment.columns if self.equipment else [])
        if system is None or (self.equipment is None and len(system.cells) >= len(system.codes)):
            return False
        fixed = guess.constant_within(system, dated) if len(system.cells) < len(system.codes) else []
        time = self._known("time") or guess.time_among([x for x in dated if x in self._spare() and x not in fixed])
        if time not in dated:
            return False
        self._map(system=system, time=time)
        described = [x for x in self._spare(self.equipment) if self.equipment or x in fixed]
        origin = self._known("origin", self.equipment) or self._known("origin")
        if origin is None and self.layout.origin is None:
            self._map(origin=(origin := guess.origin_among(described)))
        if not (self._known("retired") or self._known("retired", self.equipment)):
            self._map(retired=guess.retired_among([x for x in described if x is not origin]))
        self.orders = without_clutter(self.orders, self.layout)
        self.orders = with_dates_joined(self.orders, self.layout)[0]
        if not self._events():
            return False
        if columns := self.added.get("columns"):
            guessed = ", ".join(f"{header!r} as {role}" for role, header in columns.items())
            self.checks.insert(0, f"Columns: {guessed}.")
        self._calendar(origin)
        is_needed = bool(self.added.keys() & {"columns", "events", "unit", "origin", "dayfirst"})
        self._ignore()
        self.checks.insert(0, "All that follows is guessed from the headers and the contents, so check it.")
        return is_needed

    def _spare(self, table: Table | None = None) -> list[Column]:
        return _spare(table or self.orders, self.layout)

    def _known(self, role: str, table: Table | None = None) -> Column | None:
        return (table or self.orders).named(self.layout.header(role))

    def _map(self, **roles: Column | None) -> None:
        found = {role: _typed(x) for role, x in roles.items() if x and role not in self.layout.columns}
        if found := {role: header for role, header in found.items() if plain(header) != role or role not in ROLES[:3]}:
            self.added["columns"] = self.added.get("columns", {}) | found
            self.layout = attrs.evolve(self.layout, columns=self.layout.columns | found)

    def _events(self) -> bool:
        """False if the table has a status of its own, whose sense only the user knows."""
        system, code = self.orders.required(self.layout.header("system")), self._known("event")
        if code is None and "censored" not in self.layout.columns:
            given = set(map(key_of, self.layout.events))
            with_codes = (x for x in self._spare() if given.intersection(map(key_of, x.cells[:100])))
            code = min(with_codes, key=lambda x: len(x.cells), default=None) or guess.code_among(self._spare(), system)
            if code is None and any(_is_a_status(x) and resembles(x, "event") for x in self._spare()):
                return False
        self._map(event=code)
        types = self._known("type") if "type" in self.layout.columns else guess.type_among(self._spare(), code)
        self._map(type=types)
        failed = np.ones(len(system.codes), dtype=bool)
        if code is None:
            self.checks.append("No column was found to tell failures from other orders, so every row is a failure.")
        elif self.layout.events or not _is_a_status(code):
            events, basis = events_in(code, system, types, meanings_of(self.layout.events))
            meanings = meanings_of(self.layout.events | events)
            failed = code.each_row(lambda cell: meanings.get(key_of(cell)) == "failure")
            if events:
                self.added["events"] = events
                groups = {x: ", ".join(repr(each) for each in events if events[each] == x) for x in (*EVENTS, "ignore")}
                self.checks.append(f"Codes, {basis}: {'; '.join(f'{x} {y}' for x, y in groups.items() if y)}.")
        if not self.layout.marks and (cost := guess.cost_among(self._spare(), failed)):
            self.added["marks"] = [_typed(cost)]
            self.checks.append(f"The cost of a failure: {cost.quoted_name}.")
        return True

    def _dates(self, table: Table, column: Column) -> list[dt.datetime]:
        dayfirst = self.added.get("dayfirst", self.layout.dayfirst)
        if (found := dates_in(table, column, None) or dates_in(table, column, dayfirst)) or dayfirst is not None:
            return found
        if found := dates_in(table, column, True):
            self.added["dayfirst"] = True
            self.checks.append(f"Nothing shows whether the day comes first in {column.quoted_name}; it is taken to.")
        return found

    def _calendar(self, origin: Column | None) -> None:
        if self.layout.unit is None:
            self.added["unit"] = "days"
        if not (moments := self._dates(self.orders, self.orders.required(self.layout.header("time")))):
            return
        first, last = moments[0].date(), moments[-1].date()
        # A failure at the very entry would not count.
        begin = (first - dt.timedelta(days=1)) if first.day == 1 else first.replace(day=1)
        if (first - begin) * len(self.orders.row_numbers) > _QUIET_WAITS * (last - first):
            begin = first - dt.timedelta(days=1)
        starts = self._dates(self.equipment or self.orders, without_placeholders(origin)) if origin else []
        if origin is None and self.layout.origin is None:
            self.added["origin"] = str(begin)
            self.checks.append(
                f"No start dates were found, so ages count from {begin}, just before the first order."
                + " A list of equipment as `systems` would give them, with the retired systems and those without an "
                "order." * (self.equipment is None)
            )
        event = self._known("event")
        if event and _is_a_status(event) and not (self.equipment or self.layout.events):
            return  # such a log says itself where it ends
        if starts and starts[0].date() < begin and self.layout.entry is None and not self._has("entry"):
            self.added["entry"] = str(begin)
            self.checks.append(f"The records begin on {begin}, just before the first order.")
        if self.layout.end is None and not self._has("end"):
            self.added["end"] = str(last)
            self.checks.append(f"They end with the last order, on {last}; the date of the export is better.")

    def _has(self, role: str) -> bool:
        return bool(self._known(role) or self._known(role, self.equipment))

    def _ignore(self) -> None:
        """All that is left over; or if that is much, the list's numbers, which could pass for covariates."""
        listed = self._spare(self.equipment) if self.equipment else []
        if self.equipment:
            key = key_to(self.orders.required(self.layout.header("system")), self.equipment)
            listed = [x for x in listed if x is not key and plain(x.header) not in ("end", "retired")]
        elif not self.added.get("events") and not self.layout.events:
            return
        left = [x for x in self._spare() + listed if _typed(x) not in self.added.get("marks", ())]
        left = left if len(left) <= _MOST_IGNORED else [x for x in listed if not is_text(x)]
        if left:
            self.added["ignore"] = list({plain(x.header): _typed(x) for x in left}.values())


def _is_a_status(column: Column) -> bool:
    return flags(column) is not None or not np.isnan(status_flags(column)).any()
