"""Makes one series of readings from a topic's samples: no repeats, no other sensor's values and none marked bad.

A condition that a message leaves out comes from the join, as in a table whose cells are filled only on change.
"""

import copy
import struct
import zlib
from array import array
from collections.abc import Sequence
from dataclasses import asdict
from itertools import islice
from typing import Any

from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.gateway.sources.conditions import quantity_of, with_conditions
from edge_pf.gateway.sources.mqtt.labels import EventIds
from edge_pf.gateway.sources.mqtt.message_format import Measured, Sample
from edge_pf.gateway.sources.mqtt.number_format import HEX_ADVICE
from edge_pf.readers.cells.numbers import SignRestorer, shown
from edge_pf.readers.cells.quality import Quality
from edge_pf.readers.join import AsOfJoin
from edge_pf.readers.series.labels import SeriesWatch
from edge_pf.readings import Reading

REMEMBERED = 8192  # readings, to know a repeat by: eight weeks at ten minutes
STORED = 2 * BATCH_ITEMS  # covers a batch that was stored but not yet acknowledged when the power failed
MOST_FIELDS = 32  # of labels, and of marks
HEX_SUSPECT_READINGS = 20  # so one error code like `EE` does not end a series of whole numbers
CLASH_SHOWS_READINGS = 20
CLASH = "it gives several values for one time, so it may hold several series; choose one with field or where"


class _InMessages:
    """A condition that comes on the indicator's own topic."""

    def __init__(self, name: str, field: str, state: dict[str, Any] | None) -> None:
        state = state if state and state["field"] == field else {}
        self.join = AsOfJoin(**state.get("join", {"quantity": quantity_of(name)}))
        self.signs = SignRestorer(**state.get("signs", {}))
        self._field = field

    def save(self) -> dict[str, Any]:
        return {"field": self._field, "join": asdict(self.join), "signs": asdict(self.signs)}


class TopicSeries:
    def __init__(self, choice: str, state: dict[str, Any] | None, conditions: Sequence[tuple[str, str]] = ()) -> None:
        """`choice` stands for the settings that pick the series. Under others, it may rightly be another.

        `conditions` has the name and the field of each that comes in the same messages.
        """
        state = state or {}
        kept = state if state.get("choice") == choice else {}
        self._choice = choice
        self._watch = SeriesWatch(kept.get("labels"))
        self._event_ids = EventIds(kept.get("event_ids", {}))
        self._hex_readings_left: int = kept.get("hex_doubt", 0)  # the readings for which it still lasts
        stored = kept.get("conditions", {})
        self._conditions = {name: _InMessages(name, field, stored.get(name)) for name, field in conditions}
        self._watched: set[str] = set()  # the names of labels
        self._codes: dict[str, dict[str, int]] = kept.get("codes", {})  # what each field of marks has held
        self._last_s: float | None = kept.get("last_s")
        self._newest_s: float = state.get("newest_s", 0.0)
        self._seen = array("I", state.get("seen", ()))
        self._seen_s = frozenset(state.get("seen_s", ()))  # as the first release stored them
        self._since_clash = CLASH_SHOWS_READINGS

    @property
    def has_begun(self) -> bool:
        return self._last_s is not None

    @property
    def problem(self) -> str | None:
        if self._hex_readings_left:
            return f"its text {HEX_ADVICE}"
        return self._watch.problem or (CLASH if self._since_clash < CLASH_SHOWS_READINGS else None)

    def save(self, *, may_repeat: bool) -> dict[str, Any]:
        """The state, for JSON.

        Unless the broker `may_repeat` what was stored, only a retained message comes again, and no value holds.
        """
        return {
            "choice": self._choice,
            "labels": copy.deepcopy(self._watch.state),
            "event_ids": dict(self._event_ids.state),
            "hex_doubt": self._hex_readings_left,
            "conditions": {name: each.save() for name, each in self._conditions.items()} if may_repeat else {},
            "codes": copy.deepcopy(self._codes),
            "last_s": self._last_s,
            "newest_s": self._newest_s,
            "seen": self._seen[-STORED if may_repeat else -1 :].tolist(),
        }

    def reading(self, sample: Sample) -> Reading | None:
        """The sample's reading; None if it is not of this series, or not new."""
        if not sample.times_s:
            return Reading(None, None, problem=sample.problem)
        if any(self._is_repeat(time_s, sample) for time_s in sample.times_s):
            return None
        time_s = next((each for each in sample.times_s if each > (self._last_s or 0.0)), sample.times_s[-1])
        if sample.value is None and sample.problem is None:
            self._note_conditions(sample, time_s)
            return None
        self._watched.update(islice(sample.labels, MOST_FIELDS - len(self._watched)))
        labels = {name: label for name, label in sample.labels.items() if name in self._watched}
        if self._watch.stranger(self._event_ids.passed_over(labels), time_s):
            return None
        self._seen.append(_digest(time_s, sample))
        del self._seen[:-REMEMBERED]
        if time_s == self._last_s:
            self._since_clash = 0
            return None
        self._last_s, self._newest_s = time_s, max(time_s, self._newest_s)
        self._since_clash += 1
        carried = self._note_conditions(sample, time_s)
        held = {name: each.join.at(time_s) for name, each in self._conditions.items()}
        problem = self._problem(sample)
        value = None if problem or sample.value is None else sample.value.value
        return with_conditions(Reading(time_s, value, problem=problem), held | carried)

    def _note_conditions(self, sample: Sample, time_s: float) -> dict[str, float | None]:
        values = {}
        for name, measured in sample.conditions.items():
            condition = self._conditions[name]
            values[name] = condition.signs.signed(measured.value) if measured and not self._fault(measured) else None
            condition.join.add(time_s, values[name])
        return values

    def _problem(self, sample: Sample) -> str | None:
        """Why the sample's value cannot be used, if so.

        Once a text has looked hexadecimal, one like `1234` is suspect too.
        """
        if sample.looks_hex:
            self._hex_readings_left = HEX_SUSPECT_READINGS
        if sample.value is None:
            return sample.problem
        self._hex_readings_left = max(self._hex_readings_left - 1, 0) if sample.value.could_be_hex else 0
        return f"its text {HEX_ADVICE}" if self._hex_readings_left else self._fault(sample.value)

    def _is_repeat(self, time_s: float, sample: Sample) -> bool:
        return time_s in self._seen_s or (time_s <= self._newest_s and _digest(time_s, sample) in self._seen)

    def _fault(self, measured: Measured) -> str | None:
        for name, mark in measured.marks.items():
            if name not in self._codes and len(self._codes) < MOST_FIELDS:
                self._codes[name] = {}
            good = measured.good_mark
            if Quality(name, self._codes.get(name), is_named=good is not None, good=good).is_bad(mark):
                return f"its source marks it bad: {name} is {shown(str(mark).lower())}"
        return None


def _digest(time_s: float, sample: Sample) -> int:
    value = sample.value.value if sample.value else 0.0
    return zlib.crc32(struct.pack("<dd", time_s, value))
