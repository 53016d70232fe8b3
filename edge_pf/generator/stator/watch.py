"""Learns a stator's baseline and compares each window with it: blocks in, a `Finding` for each 0.2 s out.

It learns from a "look", which is four windows in a row, once every ten minutes. So a stream and snapshots give the same
baseline, and a short that grows within minutes is not learned. The first looks are also taken when the load changes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from edge_pf.generator.findings import Finding
from edge_pf.generator.limits import Limits
from edge_pf.generator.signals import Block, Columns
from edge_pf.generator.stator.baseline import CurrentsAlone, Unbalance, WithVoltages
from edge_pf.generator.stator.windows import CLEAR_LINE, WINDOW_S, Sequences, Spectra, Windows

LOOK_WINDOWS = 4
LOOK_EVERY_S = 590.0  # so that snapshots ten minutes apart give one each
ALL_LOOKS = 1000  # a week of running
QUICK_LOOKS, NEW_LOAD = 10, 0.2  # as a share of the largest current
FEWEST_LOOKS, EARLY_MARGIN = 3, 3.0  # with fewer looks the limit is this much wider
ABOVE_HUM = 5.0  # a current this much larger than any learned shows that those were hum, if it turns otherwise
IDLE = 0.005  # of the largest current
MOST_GRID_UNBALANCE = 0.1
MOST_ZERO_SEQUENCE = 0.03  # of the current, while nothing is learned: one sensor that is 10 % off

STANDSTILL = "no current at the grid's frequency flows: the machine is off the grid, or the sample rate is wrong"
NO_SUM = "the three currents do not add up to zero, as with a faulty sensor or a leak to earth"
NO_VOLTAGE = "current flows, but the three voltages are missing, far from balanced, or in another order"


@dataclass(slots=True)
class Learned:
    baseline: CurrentsAlone | WithVoltages = field(default_factory=CurrentsAlone)
    grid_hz: float = 0.0  # negative if the phases run a, c, b; zero while unknown
    largest: float = 0.0  # current, of any healthy window; it stands in for the machine's rating
    looks: int = 0
    last_look: Sequences | None = None
    last_healthy: Sequences | None = None
    gathered: list[Sequences] = field(default_factory=list)  # healthy windows in a row, for the next look


@dataclass(slots=True)
class StatorWatch:
    windows: Windows = field(default_factory=Windows)
    learned: Learned = field(default_factory=Learned)
    is_taught: bool = False  # from records known to be healthy, so that it learns no more by itself

    def learn_healthy(
        self, record: Iterable[tuple[Block, Columns]], nominal_hz: Sequence[float], limits: Limits
    ) -> bool:
        """Learn from a record of the healthy machine. Returns whether it was long enough."""
        self.is_taught, self.learned.last_look, self.learned.gathered = False, None, []
        for block, columns in record:
            list(self.examine(block, columns, nominal_hz, limits, known_healthy=True))
        self.is_taught = self.learned.looks > 0
        return self.learned.last_look is not None

    def examine(
        self,
        block: Block,
        columns: Columns,
        nominal_hz: Sequence[float],
        limits: Limits,
        *,
        known_healthy: bool = False,
    ) -> Iterator[Finding]:
        for end_s, spectra in self.windows.cut(block, columns):
            judged = spectra if isinstance(spectra, str) else self._judge(spectra, end_s, nominal_hz, limits)
            if isinstance(judged, str):
                self.learned.gathered.clear()
                yield Finding(end_s, WINDOW_S, judged)
                continue
            window, unbalance = judged
            if known_healthy or unbalance.departure <= unbalance.limit:
                self._learn(window, is_wanted=known_healthy or math.isinf(unbalance.limit))
            else:
                self.learned.gathered.clear()
            yield Finding(
                end_s,
                WINDOW_S,
                fits=True,
                currents=(abs(window.positive),),
                unbalance=unbalance,
                has_two_sensors=window.has_two_sensors,
            )

    def _judge(
        self, spectra: Spectra, end_s: float, nominal_hz: Sequence[float], limits: Limits
    ) -> tuple[Sequences, Unbalance] | str:
        current, voltage = spectra
        self._find_grid(spectra, nominal_hz)
        learned = self.learned
        if not learned.grid_hz or current.size <= IDLE * learned.largest or not current.is_live(learned.grid_hz):
            return STANDSTILL
        window = Sequences.of(spectra, learned.grid_hz, end_s)
        if voltage and (
            abs(voltage.line(learned.grid_hz)) <= 0.9 * voltage.size
            or abs(window.grid_unbalance) > MOST_GRID_UNBALANCE
            or (not learned.looks and current.find_grid_hz(nominal_hz) == -learned.grid_hz)
        ):
            return NO_VOLTAGE
        unbalance = self._compare(window, limits)
        # One sensor's error adds as much zero sequence as negative. A short adds none.
        is_odd = unbalance.departure > (unbalance.limit if learned.looks else MOST_ZERO_SEQUENCE * current.size)
        if is_odd and current.zero_sequence(learned.grid_hz) > unbalance.departure / 2:
            return NO_SUM
        return window, unbalance

    def _find_grid(self, spectra: Spectra, nominal_hz: Sequence[float]) -> None:
        """Find the grid's frequency and the order of the phases.

        Once something is learned the order is kept, since a short at no load turns the other way.
        """
        current, voltage = spectra
        kind = WithVoltages if voltage else CurrentsAlone
        if not isinstance(self.learned.baseline, kind):
            self.learned, self.is_taught = Learned(kind()), False
        learned = self.learned
        was_hum = current.size > ABOVE_HUM * learned.largest and not current.shows_fifth(learned.grid_hz)
        if was_hum or not learned.looks:
            grid_hz = (voltage and voltage.find_grid_hz(nominal_hz)) or current.find_grid_hz(nominal_hz)
            if grid_hz and grid_hz != learned.grid_hz:
                self.learned, self.is_taught = Learned(kind(), grid_hz), False

    def _compare(self, window: Sequences, limits: Limits) -> Unbalance:
        learned, negative = self.learned, abs(window.negative)
        if not (learned.looks and learned.last_healthy):
            return Unbalance(negative, 0.0, negative, math.inf)
        largest = max(learned.largest, abs(window.positive))
        least = max(limits.stator_short * largest, CLEAR_LINE * window.noise)
        if isinstance(learned.baseline, WithVoltages):
            unbalance = learned.baseline.compare(window, least, learned.last_healthy, largest)
        else:
            unbalance = learned.baseline.compare(window, least)
        return unbalance._replace(limit=unbalance.limit * (EARLY_MARGIN if learned.looks < FEWEST_LOOKS else 1))

    def _learn(self, window: Sequences, *, is_wanted: bool) -> None:
        learned = self.learned
        is_due = self._is_look_due(window)
        learned.last_healthy = window
        learned.gathered = [*learned.gathered[1 - LOOK_WINDOWS :], window] if is_due or is_wanted else []
        if len(learned.gathered) == LOOK_WINDOWS:
            learned.baseline.learn(learned.gathered)
            learned.largest = max(learned.largest, min(each.size for each in learned.gathered))
            learned.gathered = []
            if is_due:
                learned.looks, learned.last_look = learned.looks + 1, window

    def _is_look_due(self, window: Sequences) -> bool:
        learned, last = self.learned, self.learned.last_look
        if self.is_taught or learned.looks >= ALL_LOOKS:
            return False
        if last is None or abs(window.time_s - last.time_s) >= LOOK_EVERY_S:
            return True
        return learned.looks < QUICK_LOOKS and abs(window.size - last.size) > NEW_LOAD * learned.largest
