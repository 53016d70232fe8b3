"""Holds the warnings against the log: each failure is caught or missed, and each other warning is a call-out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from edge_pf.offline.survey.bearing import Bearing
from edge_pf.offline.survey.episodes import SAME_EPISODE_S, Episode
from edge_pf.offline.survey.log.matching import Match
from edge_pf.times import DAY_S, spoken_duration

_NOTABLE_GAP_S = 3 * DAY_S


class Warned(NamedTuple):
    bearing: Bearing
    episode: Episode


@dataclass
class Event:
    """A failure in the log, with the entries that follow it up, such as the replacement."""

    time_s: float
    entries: list[Match]
    bearings: list[Bearing]
    is_watched: bool = False  # a monitor had learned, and had readings, in the window before it
    warnings: list[Warned] = field(default_factory=list)  # that caught it, oldest first
    remarks: list[str] = field(default_factory=list)

    @property
    def turbine(self) -> str:
        return self.bearings[0].turbine

    @property
    def text(self) -> str:
        return self.entries[0].entry.text or self.entries[0].entry.component

    @property
    def outcome(self) -> str:
        return "caught" if self.warnings else "missed" if self.is_watched else "no data"

    @property
    def lead_s(self) -> float | None:
        return self.time_s - self.warnings[0].episode.start_s if self.warnings else None


@dataclass
class CallOut:
    """A visit to one turbine, for warnings that began within a day and caught no event."""

    warnings: list[Warned]
    remark: str = ""

    @property
    def turbine(self) -> str:
        return self.warnings[0].bearing.turbine

    @property
    def start_s(self) -> float:
        return self.warnings[0].episode.start_s

    @property
    def end_s(self) -> float:
        return max(episode.end_s for _, episode in self.warnings)


class Use(NamedTuple):
    """What became of a log's entry."""

    match: Match
    bearings: list[Bearing]
    use: str
    caveats: list[str]


@dataclass
class Backtest:
    window_s: float
    notes: list[str]  # on how the log was read
    entries: list[Use]
    events: list[Event]
    call_outs: list[CallOut]

    def with_outcome(self, outcome: str) -> list[Event]:
        return [event for event in self.events if event.outcome == outcome]

    @property
    def logged_turbines(self) -> set[str]:
        return {each.match.turbine for each in self.entries if each.match.turbine}


def back_test(bearings: Sequence[Bearing], matches: Sequence[Match], window_s: float, notes: list[str]) -> Backtest:
    turbines = defaultdict(list)
    for bearing in bearings:
        turbines[bearing.turbine].append(bearing)
    entries = [_use_of(match, turbines.get(match.turbine or "", [])) for match in matches]
    dated = sorted((each for each in entries if each.bearings), key=lambda each: each.match.entry.time_s or 0.0)
    events = _events(dated, window_s)
    for event in events:
        _judge(event, window_s)
    catching = {id(episode) for event in events for _, episode in event.warnings}
    call_outs = [each for own in turbines.values() for each in _call_outs(own, catching)]
    for call_out in call_outs:
        call_out.remark = _remark(call_out, dated, window_s)
    return Backtest(window_s, notes, entries, events, sorted(call_outs, key=lambda each: each.start_s))


def _use_of(match: Match, own: list[Bearing]) -> Use:
    names, meaning = [bearing.column for bearing in own], match.meaning
    if match.turbine is None:
        return Use(match, [], "no such turbine in the data", [match.caveat] if match.caveat else [])
    if match.entry.time_s is None:
        return Use(match, [], "its date cannot be read", [])
    if match.entry.status == "cancelled":
        return Use(match, [], "cancelled", [])
    if meaning.kind == "other part":
        return Use(match, [], "not about a drivetrain bearing", [])
    if not (columns := match.columns_of(names)):
        return Use(match, [], "no column for this bearing", [])
    uses = {"failure": "failure", "sensor": "sensor work", "cooling": "cooling or lubrication", "routine": "routine"}
    caveats = [caveat for caveat in (match.caveat, meaning.caveat) if caveat]
    if match.is_vague(names) and (meaning.kind == "failure" or meaning.is_replacement):
        caveats.append("it does not say which bearing, so it counts for all and resets none")
    if meaning.is_replacement and match.entry.status == "open":
        caveats.append("its status is still open, so learning does not start again")
    use = uses[meaning.kind] + ("; learning starts again" if match.replaced(names) else "")
    return Use(match, [bearing for bearing in own if bearing.column in columns], use, caveats)


def _events(entries: list[Use], window_s: float) -> list[Event]:
    """Groups the logged failures into events.

    An entry follows up an event of the same bearing that is within the window and not yet mended.
    """
    events: list[Event] = []
    for match, bearings, _, caveats in entries:
        if match.meaning.kind != "failure" or (time_s := match.entry.time_s) is None:
            continue
        earlier = next((event for event in reversed(events) if _share_one(event.bearings, bearings)), None)
        if earlier and _is_follow_up(earlier.entries[-1], time_s, window_s):
            earlier.entries.append(match)
        else:
            events.append(Event(time_s, [match], bearings, remarks=list(caveats)))
    return events


def _is_follow_up(last: Match, time_s: float, window_s: float) -> bool:
    if last.meaning.is_replacement and last.entry.status == "done":
        return time_s <= (last.entry.done_s or 0.0) + DAY_S
    return time_s - (last.entry.time_s or 0.0) <= window_s


def _share_one(some: list[Bearing], others: list[Bearing]) -> bool:
    return any(bearing is other for bearing in some for other in others)


def _judge(event: Event, window_s: float) -> None:
    """Finds the warnings that caught the event: raised before it, on the same bearing, and open within the window."""
    last_judged_s = -math.inf
    for bearing in event.bearings:
        fitted_s = max((time_s for time_s in bearing.resets_s if time_s < event.time_s), default=-math.inf)
        if len(judged_s := bearing.history.judged_between(event.time_s - window_s, event.time_s)):
            last_judged_s = max(last_judged_s, judged_s[-1] + bearing.history.period_s)
        event.warnings += [
            Warned(bearing, episode)
            for episode in bearing.episodes
            if fitted_s <= episode.start_s < event.time_s
            and min(episode.end_s, bearing.last_s) >= event.time_s - window_s
        ]
    event.warnings.sort(key=lambda each: each.episode.start_s)
    event.is_watched = last_judged_s > -math.inf
    if event.is_watched and event.time_s - last_judged_s > _NOTABLE_GAP_S:
        event.remarks.append(f"the last usable reading was {spoken_duration(event.time_s - last_judged_s)} before it")
    if event.warnings and (end_s := max(episode.end_s for _, episode in event.warnings)) < event.time_s - DAY_S:
        event.remarks.append(f"the warning had cleared {spoken_duration(event.time_s - end_s)} before it")


def _call_outs(bearings: list[Bearing], catching: set[int]) -> Iterator[CallOut]:
    others = [Warned(bearing, each) for bearing in bearings for each in bearing.episodes if id(each) not in catching]
    visit: CallOut | None = None
    for warned in sorted(others, key=lambda each: each.episode.start_s):
        if visit and warned.episode.start_s - visit.start_s < SAME_EPISODE_S:
            visit.warnings.append(warned)
        else:
            yield (visit := CallOut([warned]))


def _remark(call_out: CallOut, entries: list[Use], window_s: float) -> str:
    """The log's nearest entry on the same bearings, which may explain the warning."""
    bearings = [bearing for bearing, _ in call_out.warnings]
    near = [
        (time_s - call_out.start_s, each.match.entry)
        for each in entries
        if _share_one(each.bearings, bearings)
        and each.match.meaning.kind != "routine"
        and abs((time_s := each.match.entry.time_s or 0.0) - call_out.start_s) <= window_s
    ]
    if not near:
        return ""
    after_s, entry = min(near, key=lambda pair: abs(pair[0]))
    when = f"{spoken_duration(abs(after_s))} {'later' if after_s > 0 else 'earlier'}"
    return f"logged {when}: {entry.text or entry.component}"
