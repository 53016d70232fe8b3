"""Who may ask, and what a browser may do with the answer."""

import hmac
import ipaddress
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import urlsplit

from flask import Request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized, UnsupportedMediaType

from edge_pf.hub.accounts.roles import Role

SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

View = TypeVar("View", bound=Callable[..., object])


def needs(role: Role) -> Callable[[View], View]:
    """States the least role that may use a route."""

    def stated(view: View) -> View:
        vars(view)["least_role"] = role
        return view

    return stated


def require_access(request: Request, token: str | None) -> None:
    if token is not None:
        _require_token(request, token)
    elif not _names_loopback(request.headers.get("Host", "")):
        # DNS rebinding: a web site can point its own name at 127.0.0.1, but the browser still sends that name.
        raise Forbidden("without --token-file, the hub answers only to localhost and loopback addresses")
    if request.method not in ("GET", "HEAD"):
        _require_own_page(request)


def _require_token(request: Request, token: str) -> None:
    login = request.authorization
    offered = (login.password if login.type == "basic" else login.token) if login else None
    if not hmac.compare_digest((offered or "").encode(), token.encode()):
        challenge = WWWAuthenticate("basic", {"realm": "edge-pf", "charset": "UTF-8"})
        raise Unauthorized("give the hub's token, as the password or as a bearer token", www_authenticate=challenge)


def _names_loopback(host_header: str) -> bool:
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _require_own_page(request: Request) -> None:
    """Browsers say where a request comes from. Scripts say nothing, and no web page can pose as one."""
    if fetch_site := request.headers.get("Sec-Fetch-Site"):
        is_foreign = fetch_site != "same-origin"
    else:
        origin = request.headers.get("Origin")
        is_foreign = origin is not None and origin.partition("://")[2] != request.headers.get("Host")
    if is_foreign:
        raise Forbidden("other web pages may not change anything on the hub")
    if request.mimetype != "application/json":  # which a browser sends to another site only with that site's consent
        raise UnsupportedMediaType("send the body as application/json")
