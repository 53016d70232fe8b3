"""Who is told of which alarms."""

from dataclasses import dataclass

from edge_pf.hub.alarms.alarm_book import SEVERITIES, WARNING
from edge_pf.hub.notify.destination import Destination
from edge_pf.times import HOUR_S

GATHER_S = 10.0
REPEAT_S = HOUR_S


@dataclass(frozen=True, slots=True)
class Route:
    name: str
    destination: Destination
    page_url: str  # the hub's page, as this route's people reach it
    sites: tuple[str, ...] = ()  # none for all
    least_severity: str = SEVERITIES[WARNING]
    gather_s: float = GATHER_S  # changes that come closer together than this make one message
    repeat_s: float = REPEAT_S  # of critical alarms that nobody has acknowledged; zero for never

    def wants(self, site: str, severity: int) -> bool:
        return severity >= SEVERITIES.index(self.least_severity) and (not self.sites or site in self.sites)
