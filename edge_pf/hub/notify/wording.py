"""Alarms as a message that somebody can act on from a phone: what, where, and a link."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote

from edge_pf.hub.alarms.alarm_book import SEVERITIES
from edge_pf.hub.storage.sql import Row
from edge_pf.times import iso_time

MOST_LINES = 25
LONGEST_TEXT = 600
_MARKUP = re.compile(r"[\\`*_\[\]<>~|]")
_KINDS = {  # as the page names them
    "onset": "degradation",
    "jump": "sudden rise",
    "short_rul": "short life",
    "threshold": "threshold reached",
    "sensor": "sensor fault",
    "silent": "no readings",
}


@dataclass(frozen=True, slots=True)
class Change:
    site: str
    turbine: str
    channel: str  # empty for the gateway itself
    kind: str
    is_raised: bool
    severity: int
    time_s: float
    text: str

    @classmethod
    def of(cls, row: Row) -> Self:
        text = _plain(json.loads(row["message"]).get("text") or "")
        place = row["site"], row["turbine"], row["channel"]
        return cls(*place, row["kind"], row["state"] == "raised", row["severity"], row["time_s"], text)

    @property
    def key(self) -> tuple[str, str, str, str]:
        return self.site, self.turbine, self.channel, self.kind

    @property
    def place(self) -> list[str]:
        return [name for name in (self.site, self.turbine, self.channel) if name]

    @property
    def tone(self) -> str:
        return SEVERITIES[self.severity] if self.is_raised else "cleared"

    @property
    def name(self) -> str:
        return _KINDS.get(self.kind) or _plain(self.kind.replace("_", " "))

    @property
    def headline(self) -> str:
        return f"{self.tone.capitalize()}: {self.name} at {'/'.join(self.place)}"


@dataclass(frozen=True, slots=True)
class Message:
    title: str
    lines: Sequence[str]  # the most important first
    link: str
    tone: str = "info"  # a severity, or "cleared"

    def body(self, room: int, *, markdown: bool = False) -> str:
        """In so many characters, if it can be. A text message has only 160, and the link is the last to go."""
        lines, link, gap = self.lines[:MOST_LINES], self.link, "\n"
        if markdown:
            lines, link, gap = [_MARKUP.sub(r"\\\g<0>", line) for line in lines], f"[Open the page]({link})", "\n\n"
        room -= len(gap + link)
        for count in range(len(lines), 0, -1):
            left_out = len(self.lines) - count
            text = gap.join([*lines[:count], *[f"and {left_out:,} more"] * (left_out > 0)])
            if len(text) <= room:
                break
        return f"{_shortened(text, room)}{gap}{link}".lstrip()


def news(changes: Sequence[Change], page_url: str) -> Message:
    """`changes` come oldest first. An alarm that changed more than once is told once, as it stands now."""
    latest = {change.key: change for change in changes}
    raised = {change.key: change for change in changes if change.is_raised}
    passed = {key: change for key, change in raised.items() if not latest[key].is_raised}
    return _message(list(latest.values()), passed, page_url)


def reminder(alarms: Sequence[Change], page_url: str) -> Message:
    message = _message(alarms, {}, page_url)
    return Message(f"Not acknowledged. {message.title}", message.lines, message.link, message.tone)


def trial(route: str, by: str, page_url: str) -> Message:
    sender = f" by {_plain(by)}" if by else ""
    return Message("Test of edge-pf's notifications", [f"Sent{sender} to the route {route}. No alarm."], page_url)


def _message(alarms: Sequence[Change], passed: dict[tuple[str, str, str, str], Change], page_url: str) -> Message:
    """`passed` holds how those were raised that cleared again before anyone was told."""
    alarms = sorted(alarms, key=lambda alarm: (not alarm.is_raised, -alarm.severity, alarm.key))
    first, link = alarms[0], page_url + _address(alarms)
    if len(alarms) == 1:
        told = [passed[first.key], first] if passed else [first]
        lines = [f"{iso_time(int(each.time_s))}, {each.tone}: {each.text}" for each in told]
        return Message(first.headline, lines, link, first.tone)
    lines = [
        alarm.headline + (f", after a {passed[alarm.key].tone} alarm" if alarm.key in passed else "")
        for alarm in alarms
    ]
    if len(alarms) <= 3:
        lines = [f"{line}. {alarm.text}" for line, alarm in zip(lines, alarms, strict=True)]
    sites, tones = {alarm.site for alarm in alarms}, Counter(alarm.tone for alarm in alarms)
    title = f"{len(alarms):,} alarms at {first.site if len(sites) == 1 else f'{len(sites)} sites'}: "
    title += ", ".join(f"{count:,} {tone}" for tone, count in tones.items())
    if len({alarm.kind for alarm in alarms}) == 1:
        title += f" ({first.name})"
    return Message(title, lines, link, first.tone)


def _address(alarms: Sequence[Change]) -> str:
    """Of the narrowest page that shows them all."""
    for depth in (3, 2):
        if len({tuple(alarm.place[:depth]) for alarm in alarms}) == 1:
            return "#/" + "/".join(quote(name, safe="") for name in alarms[0].place[:depth])
    return f"#/?site={quote(alarms[0].site, safe='')}" if len({alarm.site for alarm in alarms}) == 1 else "#/"


def _plain(text: str) -> str:
    """One short line. Chats read markup even in plain text, so a space of no width breaks mentions and links."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return re.sub(r"[@<\]](?=\S)", "\\g<0>\u200b", _shortened(" ".join(printable.split()), LONGEST_TEXT))


def _shortened(text: str, room: int) -> str:
    if len(text) <= room:
        return text
    return text[: room - 3] + "..." if room > 3 else ""
