"""Works out who is asking, and lets them use a route only with the role that it `needs`."""

import hmac
import ipaddress
import time
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import urlsplit

from flask import current_app, g, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized

from edge_pf.hub.accounts import credentials, users
from edge_pf.hub.accounts.roles import Caller, Role
from edge_pf.hub.web.context import backend
from edge_pf.hub.web.cross_site import is_from_page

STRANGER = Caller("a stranger", Role.ANYONE)
SHARED_TOKEN = Caller("the shared token", Role.OPERATOR)
LOCAL = Caller("no login", Role.ADMINISTRATOR)
LOCAL_THROUGH_PROXY = LOCAL._replace(role=Role.OPERATOR)  # who knows whom that proxy lets in

View = TypeVar("View", bound=Callable[..., object])


def needs(role: Role) -> Callable[[View], View]:
    """States the least role that may use a route."""

    def stated(view: View) -> View:
        vars(view)["least_role"] = role
        return view

    return stated


def least_role(view: Callable[..., object]) -> Role:
    """Returns the role that a route needs. One that states none is for administrators, so forgetting opens nothing."""
    return getattr(view, "least_role", Role.ADMINISTRATOR)


def require_role() -> None:
    g.caller = caller = _session_holder() or _token_holder() or _without_login()
    role = least_role(current_app.view_functions[request.endpoint]) if request.endpoint else Role.VIEWER
    if caller.role >= role:
        return
    if caller is STRANGER:
        # A Basic challenge would have the browser put its own dialogue over the page's form.
        raise _unauthorized("log in, or give a token", "bearer" if is_from_page() else "basic")
    raise Forbidden(f"this needs the role {role}, and {caller.name} has the role {caller.role}")


def cookie_name() -> str:
    """Returns a cookie name of this hub's own, since hubs on different ports of one computer share their cookies."""
    return f"edge-pf-{backend().database.hub_id}"


def client_address() -> str:
    """Returns the client's address.

    Only a proxy on this computer is trusted, and only for the address that it added.
    """
    peer = request.remote_addr or ""
    return request.access_route[-1][:64] if _is_loopback(peer) and request.access_route else peer


def _session_holder() -> Caller | None:
    return _holder(request.cookies.get(cookie_name()))


def _token_holder() -> Caller | None:
    login, shared = request.authorization, backend().token
    offered = (login.password if login.type == "basic" else login.token) if login else None
    if offered and shared and hmac.compare_digest(offered.encode(), shared.encode()):
        return SHARED_TOKEN
    return _holder(offered)


def _holder(secret: str | None) -> Caller | None:
    if not secret:
        return None
    with backend().database.reading() as db:
        return credentials.holder(db, secret, time.time())


def _without_login() -> Caller:
    with backend().database.reading() as db:
        if users.exist(db):
            return STRANGER
    if backend().token is not None:
        raise _unauthorized("give the hub's token, as the password or as a bearer token", "basic")
    # DNS rebinding: a web site can point its own name at 127.0.0.1, but the browser still sends that name.
    if not (_names_loopback(request.headers.get("Host", "")) and _is_loopback(request.remote_addr or "")):
        raise Forbidden("without users or --token-file, the hub answers only to localhost and loopback addresses")
    return LOCAL_THROUGH_PROXY if "X-Forwarded-For" in request.headers or "Forwarded" in request.headers else LOCAL


def _unauthorized(sentence: str, scheme: str) -> Unauthorized:
    return Unauthorized(sentence, www_authenticate=WWWAuthenticate(scheme, {"realm": "edge-pf", "charset": "UTF-8"}))


def _names_loopback(host_header: str) -> bool:
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
    except ValueError:
        return False
    return name == "localhost" or _is_loopback(name)


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False
