"""Keeps other web pages from reading the hub's answers, framing its page, or acting with a visitor's login."""

from flask import Response, request
from werkzeug.exceptions import Forbidden, UnsupportedMediaType

SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

# A browser sends these types, like the headers below, to another site only with that site's consent.
BODY_TYPES = ("application/json", "application/octet-stream")


def add_safety_headers(response: Response) -> Response:
    response.headers.update(SAFETY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def is_from_page() -> bool:
    return request.headers.get("X-Requested-With") == "edge-pf"


def refuse_foreign_changes() -> None:
    if request.method in ("GET", "HEAD"):
        return
    if _is_foreign():
        raise Forbidden("other web pages may not change anything on the hub")
    if request.mimetype not in BODY_TYPES:
        raise UnsupportedMediaType("send the body as application/json, or a file as application/octet-stream")


def _is_foreign() -> bool:
    """Whether another web page sent the request. Browsers say so in headers, which a page cannot remove."""
    headers = request.headers
    if fetch_site := headers.get("Sec-Fetch-Site"):
        return fetch_site != "same-origin"
    # Over plain HTTP a browser gives only its Origin, and a proxy may have replaced the Host that this should match.
    if "Origin" not in headers or is_from_page():
        return False
    return headers["Origin"].partition("://")[2] not in (headers.get("Host"), headers.get("X-Forwarded-Host"))
