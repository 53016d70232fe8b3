"""The hub's `--notify-file`. No error about it quotes a URL."""

import re
from pathlib import Path
from urllib.parse import urlsplit

from edge_pf.errors import InputError
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.config.toml_file import read_toml
from edge_pf.hub.alarms.changes import SEVERITIES
from edge_pf.hub.notify.destinations.service import Destination
from edge_pf.hub.notify.people import GATHER_S, REPEAT_S, PeopleRoute
from edge_pf.times import YEAR_S
from edge_pf.wire.messages import require_name

MOST_ROUTES = 100
# The end of an error from where it quotes the file: a value under any key, or a URL in place of a key or a name.
_QUOTATION = re.compile(r"""(?:, not | \(?)['"\[{].*://.*|, not .*""", re.DOTALL)


def read_routes(path: Path) -> list[PeopleRoute]:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read --notify-file {path}: {error.strerror}") from None
    try:
        return _routes(path)
    except InputError as error:
        raise InputError(_QUOTATION.sub("", str(error))) from None


def _routes(path: Path) -> list[PeopleRoute]:
    top = read_toml(path)
    page_url, tables = _page_url(top), top.value("route", None)
    top.finish()
    if not (isinstance(tables, dict) and 0 < len(tables) <= MOST_ROUTES):
        raise top.error(f"it needs from 1 to {MOST_ROUTES} tables such as [route.crew], each with a url")
    routes = []
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise top.error("each route needs a name in its heading, as in [route.crew]")
        with top.placing_errors():
            section = Section(table, f"{top.place}: route {require_name('a route name', name)}", top.folder, top)
        with section.placing_errors():
            routes.append(_route(name, section, page_url))
        section.finish()
    return routes


def _page_url(top: Section) -> str:
    url = top.value("page_url", "")
    try:
        parts = urlsplit(url if isinstance(url, str) and url.isprintable() and " " not in url else "")
        if parts.scheme in ("http", "https") and parts.hostname and parts.username is None:
            return parts._replace(path=parts.path.rstrip("/") + "/", query="", fragment="").geturl()
    except ValueError:
        pass
    raise top.error("page_url must be the address of the hub's page with no login in it, like https://hub.example.com")


def _route(name: str, section: Section, page_url: str) -> PeopleRoute:
    url, sites = section.value("url"), section.value("sites", [])
    if not isinstance(url, str):
        raise section.error("url must be one URL in quotes; give each destination a route of its own")
    if not isinstance(sites, list) or not all(isinstance(site, str) for site in sites):
        raise section.error('sites must be a list, such as ["north", "south"]')
    return PeopleRoute(
        name,
        Destination(url.strip()),
        page_url,
        tuple(require_name("a site", site) for site in sites),
        section.choice("least_severity", SEVERITIES, "warning"),
        section.number("gather_s", GATHER_S, least=0, most=600),
        section.number("repeat_s", REPEAT_S, least=0, most=YEAR_S),
    )
