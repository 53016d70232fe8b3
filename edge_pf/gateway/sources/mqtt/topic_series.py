"""Makes one series of readings from a topic's samples: no repeats, no other sensor's values and none marked bad."""

import copy
import struct
import zlib
from array import array
from itertools import islice
from typing import Any

from edge_pf.gateway.sources.base import BATCH_ITEMS
from edge_pf.gateway.sources.mqtt.message_format import Measured, Sample
from edge_pf.readers.cells.numbers import shown
from edge_pf.readers.cells.quality import Quality
from edge_pf.readers.series.labels import SeriesWatch
from edge_pf.readings import Reading

REMEMBERED = 8192  # readings, to know a repeat by: eight weeks at ten minutes
STORED = 2 * BATCH_ITEMS  # covers a batch that was stored but not yet acknowledged when the power failed
MOST_FIELDS = 32  # of labels, and of marks
CLASH_SHOWS_READINGS = 20
CLASH = "it gives several values for one time, so it may hold several series; choose one with field or where"


class TopicSeries:
    def __init__(self, choice: str, state: dict[str, Any] | None) -> None:
        """`choice` stands for the settings that pick the series. Under others, it may rightly be another."""
        state = state or {}
        kept = state if state.get("choice") == choice else {}
        self._choice = choice
        self._watch = SeriesWatch(kept.get("labels"))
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
        return self._watch.problem or (CLASH if self._since_clash < CLASH_SHOWS_READINGS else None)

    def save(self, *, may_repeat: bool) -> dict[str, Any]:
        """Unless the broker `may_repeat` what was stored, only a retained message comes again."""
        return {
            "choice": self._choice,
            "labels": copy.deepcopy(self._watch.state),
            "codes": copy.deepcopy(self._codes),
            "last_s": self._last_s,
            "newest_s": self._newest_s,
            "seen": self._seen[-STORED if may_repeat else -1 :].tolist(),
        }

    def reading(self, sample: Sample) -> Reading | None:
        """None for one that is not of this series, or not new."""
        if not sample.times_s:
            return Reading(None, None, problem=sample.problem)
        if any(self._is_repeat(time_s, sample) for time_s in sample.times_s):
            return None
        time_s = next((each for each in sample.times_s if each > (self._last_s or 0.0)), sample.times_s[-1])
        self._watched.update(islice(sample.labels, MOST_FIELDS - len(self._watched)))
        labels = {name: label for name, label in sample.labels.items() if name in self._watched}
        if self._watch.stranger(labels, time_s):
            return None
        self._seen.append(_digest(time_s, sample))
        del self._seen[:-REMEMBERED]
        if time_s == self._last_s:
            self._since_clash = 0
            return None
        self._last_s, self._newest_s = time_s, max(time_s, self._newest_s)
        self._since_clash += 1
        faults = {name: self._fault(measured) for name, measured in sample.values.items()}
        good: dict[str, Any] = {name: sample.values[name].value for name, fault in faults.items() if not fault}
        return Reading(time_s, **{"value": None} | good, problem=sample.problem or faults["value"])

    def _is_repeat(self, time_s: float, sample: Sample) -> bool:
        return time_s in self._seen_s or (time_s <= self._newest_s and _digest(time_s, sample) in self._seen)

    def _fault(self, measured: Measured) -> str | None:
        for name, mark in measured.marks.items():
            if name not in self._codes and len(self._codes) < MOST_FIELDS:
                self._codes[name] = {}
            if Quality(name, self._codes.get(name)).is_bad(mark):
                return f"its source marks it bad: {name} is {shown(str(mark).lower())}"
        return None


def _digest(time_s: float, sample: Sample) -> int:
    value = sample.values["value"].value if sample.values else 0.0
    return zlib.crc32(struct.pack("<dd", time_s, value))
