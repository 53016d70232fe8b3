"""The `folder` source: waveform files that a recorder drops into a folder, each giving its channels one reading."""

import io
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.base import Batch
from edge_pf.gateway.sources.files.inbox import Entry, Inbox
from edge_pf.readers import TableOptions, read_waveform
from edge_pf.readers.waveforms.file_times import time_or_none
from edge_pf.readers.waveforms.formats import WAVEFORM_OPTIONS, is_waveform_name
from edge_pf.readings import Reading
from edge_pf.times import HOUR_S
from edge_pf.vibration import VibrationSettings, Waveform, analyse
from edge_pf.vibration.analysis import ALL_INDICATORS

MOST_SAMPLES = 2_000_000  # analysed within the service's memory cap
AFTERWARDS = ("keep", "move", "delete")  # where the channels of one folder differ, the earliest holds

_CUT_OFF_TEXT = re.compile(rb"[\t\n\r -~]*\n[\t -~]+")  # the end of a text whose last line is not finished


@dataclass(frozen=True, slots=True)
class Measurement:
    """How a file is read and analysed. Channels that differ only in their indicator share the work."""

    signal: str | None
    options: TableOptions
    settings: VibrationSettings
    tachometer: str | None = None

    def read(self, path: Path) -> Waveform:
        return read_waveform(path, self.signal, self.options, most_samples=MOST_SAMPLES, tachometer=self.tachometer)


@dataclass(frozen=True, slots=True)
class FolderSpec:
    path: Path
    measurement: Measurement
    indicator: str = "rms"
    pattern: str = "*"
    settle_s: float = 5.0
    processed: str = "keep"
    shared = True

    @classmethod
    def read(cls, section: Section) -> Self:
        signal, tachometer = (_name(section.value(key, None)) for key in ("signal", "tachometer"))
        with section.placing_errors():
            options = TableOptions(**{name: section.text(name, None) for name in WAVEFORM_OPTIONS})
            measurement = Measurement(signal, options, section.build(VibrationSettings), tachometer)
            indicator = section.choice("indicator", ALL_INDICATORS, "rms")
            measurement.settings.require_for(indicator)
        return cls(
            section.path("path"),
            measurement,
            indicator,
            section.text("pattern", "*"),
            section.number("settle_s", 5.0, least=0, most=HOUR_S),
            section.choice("processed", AFTERWARDS, "keep"),
        )

    @property
    def identity(self) -> str:
        return f"folder {self.path}"

    def open(self, specs: Mapping[str, Self], position: Any) -> "FolderSource":
        return FolderSource(specs, position)

    def wants(self, name: str) -> bool:
        return is_waveform_name(name, self.pattern)


class FolderSource:
    def __init__(self, specs: Mapping[str, FolderSpec], position: Any) -> None:
        self._specs = specs
        first = next(iter(specs.values()))
        self._folder = first.path
        self._processed = min((spec.processed for spec in specs.values()), key=AFTERWARDS.index)
        self._untidy: str | None = None
        self._rpm_at: dict[str, Callable[[float], float | None]] = {}  # by channel
        self._inbox = Inbox(
            self._folder,
            position,
            wants=lambda name: any(spec.wants(name) for spec in specs.values()),
            time_in_name=lru_cache(1024)(lambda name: time_or_none(name, first.measurement.options)),
            settle_s=max(spec.settle_s for spec in specs.values()),
        )

    def use_speed(self, channel: str, rpm_at: Callable[[float], float | None]) -> None:
        self._rpm_at[channel] = rpm_at

    def poll(self) -> Batch | None:
        entry = self._inbox.next()
        if entry is None or (_is_cut_off(self._folder / entry.name) and self._inbox.wait_longer(entry)):
            return None
        specs = {channel: spec for channel, spec in self._specs.items() if spec.wants(entry.name)}
        readings: dict[str, Reading] = {}
        notes, failures = [], []
        measurements = dict.fromkeys(spec.measurement for spec in specs.values())
        for measurement in measurements:
            indicators = {channel: spec.indicator for channel, spec in specs.items() if spec.measurement == measurement}
            try:
                found, note = self._measure(entry, measurement, indicators)
            except Exception as error:  # whatever is wrong with one file, the next must get its turn
                failure = str(error).removeprefix(f"{self._folder / entry.name}: ") or repr(error)
                note = f"{entry.name}: {failure}"
                time_s = time_or_none(entry.name, measurement.options)  # when a stray file was written says nothing
                found = dict.fromkeys(indicators, Reading(time_s, None, problem=note))
                failures.append(failure)
            readings |= found
            notes.append(note)
        reason = failures[0] if len(failures) == len(measurements) else None
        if (reason and self._inbox.wait_longer(entry)) or not self._inbox.take(entry, reason):
            return None
        if failures:
            notes.insert(0, f"{entry.name}{' is rejected' if reason else ''}: {failures[0]}")
        problem = next(filter(None, notes), self._untidy)
        return Batch(list(readings.items()), self._inbox.position, problem)

    def stored(self) -> None:
        try:
            self._inbox.tidy(self._processed)
            self._untidy = None
        except OSError as error:
            self._untidy = f"cannot put files away ({error.strerror}); they stay, and are not read again"

    def close(self) -> None:
        """No file is held open."""

    def _measure(
        self, entry: Entry, measurement: Measurement, indicators: dict[str, str]
    ) -> tuple[dict[str, Reading], str | None]:
        """A reading for each channel, and what the operator should know. The samples are let go of on return."""
        analysis = analyse(self._read(entry, measurement, indicators), measurement.settings)
        time_s = analysis.waveform.time_s or entry.time_s
        readings = {channel: analysis.reading(indicator, time_s) for channel, indicator in indicators.items()}
        notes = [f"{entry.name}: {reading.problem}" for reading in readings.values() if reading.problem]
        if measurement.settings.orders and analysis.undiagnosed and analysis.waveform.rpm != 0:
            # Without the file's name, so that a cause which lasts is logged once.
            notes.append(f"no diagnosis: {analysis.undiagnosed}")
        return readings, next(iter(notes), None)

    def _read(self, entry: Entry, measurement: Measurement, channels: Iterable[str]) -> Waveform:
        """Reads a waveform. It gets a channel's speed only if the file has none of its own."""
        waveform = measurement.read(self._folder / entry.name)
        if waveform.rpm is not None:
            return waveform
        rpms = (self._rpm_at[name](waveform.time_s or entry.time_s) for name in channels if name in self._rpm_at)
        return replace(waveform, rpm=next((abs(rpm) for rpm in rpms if rpm is not None), None))


def _name(name_or_number: object) -> str | None:
    return None if name_or_number is None else str(name_or_number)


def _is_cut_off(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, file.seek(0, io.SEEK_END) - 512))
        return _CUT_OFF_TEXT.fullmatch(file.read(512)) is not None
    return False
