"""Alarms as a message that somebody can act on from a phone: what, where, and a link."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self
from urllib.parse import quote

from edge_pf.alarms import Alarm
from edge_pf.hub.alarms.changes import CLEARED, LEVEL, SEVERITIES
from edge_pf.hub.storage.sql import Row
from edge_pf.times import iso_time, spoken_duration

MOST_LINES = 25
LONGEST_TEXT = 600
FLAPPING = "This alarm keeps coming and going. The next message comes when it is stable or gets worse."
_MARKUP = re.compile(r"[\\`*_\[\]<>~|]")
_KINDS = {  # as the page names them
    "onset": "degradation",
    "jump": "sudden rise",
    "short_rul": "short life",
    "threshold": "threshold reached",
    "sensor": "sensor fault",
    "silent": "no readings",
    "cooling": "cooling or lubrication",
    "step": "step in level",
    "unwatched": "not watched",
    "state_lost": "baseline lost",
}

# The columns for `AlarmChange.of`, from the alarm change `a` and its gateway.
CHANGE_COLUMNS = f"""site, turbine, a.gateway_id, a.channel, a.kind, {LEVEL} AS level, a.time_s, a.message, (
    SELECT p05_s FROM channels c JOIN latest_reports r ON r.channel_id = c.id AND r.stream_id = a.stream_id
    WHERE c.gateway_id = a.gateway_id AND c.name = a.channel AND not_growing = 1) AS earliest_end_s"""


@dataclass(frozen=True, slots=True)
class AlarmChange:
    site: str
    turbine: str
    channel: str  # empty for the gateway itself
    kind: str
    level: int
    time_s: float
    message: str  # as the gateway sent it
    earliest_end_s: float | None = None  # if the channel's level is high but not growing

    @classmethod
    def of(cls, row: Row) -> Self:
        return cls(*(row[field.name] for field in fields(cls)))

    @property
    def text(self) -> str:
        text = _plain(json.loads(self.message).get("text") or "")
        if self.earliest_end_s is None or self.level == CLEARED or "not growing" in text:
            return text
        end = spoken_duration(self.earliest_end_s)
        return f"{text} The level is high but not growing. It could reach the threshold in {end} at the earliest."

    @property
    def line(self) -> str:
        return f"{iso_time(int(self.time_s))}, {_tone(self.level)}: {self.text}"


@dataclass(frozen=True, slots=True)
class AlarmSummary:
    """What a route has yet to hear of one alarm."""

    changes: Sequence[AlarmChange]  # oldest first
    present_level: int
    is_flapping: bool = False

    @property
    def peak(self) -> AlarmChange:
        """The last of the most severe changes."""
        return max(reversed(self.changes), key=lambda change: change.level)

    @property
    def place(self) -> list[str]:
        change = self.changes[0]
        return [name for name in (change.site, change.turbine, change.channel) if name]

    @property
    def name(self) -> str:
        kind = self.changes[0].kind
        return _KINDS.get(kind) or _plain(kind.replace("_", " "))

    @property
    def headline(self) -> str:
        """The alarm's title. It begins with the worst severity that the alarm has had, however briefly."""
        state = [_tone(self.peak.level).capitalize()]
        if self.is_flapping:
            state.append("flapping")
        if self.is_flapping or self.present_level != self.peak.level:
            state.append(f"now {_tone(self.present_level)}")
        return f"{', '.join(state)}: {self.name} at {'/'.join(self.place)}"

    @property
    def lines(self) -> list[str]:
        peak, last = self.peak, self.changes[-1]
        lines = [peak.line] if peak is last else [peak.line, last.line]
        return [*lines, FLAPPING] if self.is_flapping else lines


@dataclass(frozen=True, slots=True)
class Message:
    title: str
    lines: Sequence[str]  # the most important first
    link: str
    tone: str = "info"  # a severity, or "cleared"

    def body(self, room: int, *, markdown: bool = False) -> str:
        """Returns the text in at most `room` characters, if possible.

        An SMS has only 160, and the link always stays.
        """
        lines, link, gap = self.lines[:MOST_LINES], self.link, "\n"
        if markdown:
            lines, link, gap = [_MARKUP.sub(r"\\\g<0>", line) for line in lines], f"[Open the page]({link})", "\n\n"
        room -= len(gap + link)
        for count in range(len(lines), 0, -1):
            left_out = len(self.lines) - count
            text = gap.join(lines[:count]) + (f"{gap}and {left_out:,} more" if left_out else "")
            if len(text) <= room:
                break
        return f"{_shortened(text, room)}{gap}{link}".lstrip()


def news(summaries: Sequence[AlarmSummary], page_url: str) -> Message:
    """One message for any number of alarms, the worst first."""
    summaries = sorted(
        summaries, key=lambda summary: (-summary.peak.level, -summary.present_level, summary.place, summary.name)
    )
    first, link = summaries[0], page_url + _address(summaries)
    if len(summaries) == 1:
        return Message(first.headline, first.lines, link, _tone(first.peak.level))
    lines = [
        f"{summary.headline}. {summary.peak.text}" if len(summaries) <= 3 else summary.headline for summary in summaries
    ]
    sites, tones = (
        {summary.place[0] for summary in summaries},
        Counter(_tone(summary.peak.level) for summary in summaries),
    )
    title = f"{len(summaries):,} alarms at {first.place[0] if len(sites) == 1 else f'{len(sites)} sites'}: "
    title += ", ".join(f"{count:,} {tone}" for tone, count in tones.items())
    if len({summary.name for summary in summaries}) == 1:
        title += f" ({first.name})"
    return Message(title, lines, link, _tone(first.peak.level))


def reminder(alarms: Sequence[AlarmChange], page_url: str) -> Message:
    message = news([AlarmSummary([alarm], alarm.level) for alarm in alarms], page_url)
    return Message(f"Not acknowledged. {message.title}", message.lines, message.link, message.tone)


def outage(alarm: Alarm, page_url: str) -> Message:
    tone = alarm.severity if alarm.state == "raised" else "cleared"
    line = f"{iso_time(alarm.time_s)}, {tone}: {_plain(alarm.text)}"
    return Message(f"{tone.capitalize()}: outage of the hub", [line], page_url, tone)


def trial(route: str, by: str, page_url: str) -> Message:
    sender = f" by {_plain(by)}" if by else ""
    return Message("Test of edge-pf's notifications", [f"Sent{sender} to the route {route}. No alarm."], page_url)


def _tone(level: int) -> str:
    return "cleared" if level == CLEARED else SEVERITIES[level]


def _address(summaries: Sequence[AlarmSummary]) -> str:
    """Returns the address of the narrowest page that shows them all."""
    place = summaries[0].place
    for depth in (3, 2):
        if all(summary.place[:depth] == place[:depth] for summary in summaries):
            return "#/" + "/".join(quote(name, safe="") for name in place[:depth])
    return f"#/?site={quote(place[0], safe='')}" if all(summary.place[0] == place[0] for summary in summaries) else "#/"


def _plain(text: str) -> str:
    """Makes a text one short line.

    A zero-width space breaks mentions and links, which chats read even in plain text.
    """
    printable = "".join(character if character.isprintable() else " " for character in text)
    return re.sub(r"[@<\]](?=\S)", "\\g<0>\u200b", _shortened(" ".join(printable.split()), LONGEST_TEXT))


def _shortened(text: str, room: int) -> str:
    if len(text) <= room:
        return text
    return text[: room - 3] + "..." if room > 3 else ""
