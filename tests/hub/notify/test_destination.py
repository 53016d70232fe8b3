import json
import logging
import ssl
import threading
from types import SimpleNamespace

import pytest
import requests
from aiosmtpd.smtp import AuthResult

from edge_pf.hub.notify.destinations import service
from edge_pf.hub.notify.destinations.outcome import SENT
from edge_pf.hub.notify.destinations.service import Destination
from edge_pf.hub.notify.wording import AlarmChange, AlarmSummary, news
from tests.support.broker import Certificates, free_port
from tests.support.recipients import MailServer, dripping_server
from tests.support.waiting import wait_until

PAGE = "https://hub.example.com/"
LINK = f"{PAGE}#/north/t07/hss_de"


def change(turbine="t07", text="Inspect the bearing.", severity=2):
    message = json.dumps({"text": text})
    return AlarmSummary([AlarmChange("north", turbine, "hss_de", "onset", severity, 1.8e9, message)], severity)


MESSAGE = news([change()], PAGE)


def test_a_mail_has_the_place_in_its_subject_and_the_link_in_its_text(mail):
    assert Destination(mail.url()).send(MESSAGE) == SENT
    [sent] = mail.mails
    assert (sent["To"], sent["Subject"]) == ("crew@example.com", "Critical: degradation at north/t07/hss_de")
    assert sent.get_content().split()[-1] == LINK


def test_one_wrong_address_does_not_make_the_others_get_it_again(mail):
    outcome = Destination(mail.url("unknown@example.com")).send(MESSAGE)
    assert (outcome.is_sent, outcome.problem) == (False, "the mail server answered 550")
    outcome = Destination(mail.url("unknown@example.com,crew@example.com")).send(MESSAGE)
    assert outcome.is_sent and "some of its recipients" in outcome.problem and len(mail.mails) == 1


def test_mattermost_gets_the_place_in_its_text_and_no_channel_override(chat):
    assert Destination(f"mmost://127.0.0.1:{chat.server_port}/token").send(MESSAGE).is_sent
    assert "north/t07/hss_de" in chat.posts[0]["text"] and "channel" not in chat.posts[0]


def test_teams_gets_a_card_whose_link_works(monkeypatch):
    """Its address is always https, so the request is caught before it leaves."""
    posts = []
    monkeypatch.setattr(requests, "post", lambda _, data, **__: posts.append(data) or SimpleNamespace(status_code=202))
    assert Destination("workflows://127.0.0.1:1/workflow/signature").send(MESSAGE).is_sent
    card = json.loads(posts[0])["attachments"][0]["content"]
    assert card["type"] == "AdaptiveCard" and card["body"][-1]["text"].endswith(f"]({LINK})")


@pytest.mark.filterwarnings("ignore:Requiring AUTH")
@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("json://ann:s3cret@{closed}/s3cret", "the connection was refused"),
        ("json://ann:s3cret@{chat}/s3cret", "the password or token was refused"),
        ("jsons://ann:s3cret@{chat}/s3cret", "TLS failed"),
        ("mailto://ann:s3cret@{closed}?from=hub@example.com", "the connection was refused"),
        ("mailto://ann:s3cret@{mail}?from=hub@example.com", "the user name or password was refused"),
        ("mailtos://ann:s3cret@{mail}?from=hub@example.com", "does not offer the TLS"),
        ("mailtos://ann:s3cret@{mail}?from=hub@example.com&mode=ssl", "TLS failed"),
    ],
)
def test_a_failure_is_explained_and_no_secret_is_logged_at_any_level(chat, url, cause, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.CRITICAL, "mail.log")  # the server's own
    chat.answer = lambda _: 401
    with MailServer(authenticator=lambda *_: AuthResult(success=False, handled=False), auth_require_tls=False) as mail:
        url = url.format(closed=f"127.0.0.1:{free_port()}", chat=chat.address, mail=f"127.0.0.1:{mail.port}")
        outcome = Destination(url).send(MESSAGE)
    assert not outcome.is_sent and cause in outcome.problem and "s3cret" not in caplog.text + outcome.problem


def test_a_mail_goes_over_tls_with_a_login_and_only_to_a_server_that_is_trusted(tmp_path):
    certificates, context = Certificates(tmp_path), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificates.server, certificates.server_key)

    def check_login(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=login == (b"ann", b"p@ss"))

    with MailServer(tls_context=context, authenticator=check_login, auth_required=True) as mail:
        url = f"mailtos://ann:p%40ss@127.0.0.1:{mail.port}?from=hub@example.com&to=crew@example.com"
        assert Destination(url).send(MESSAGE).problem == "its TLS certificate was not accepted"
        assert Destination(f"{url}&verify=no").send(MESSAGE) == SENT and len(mail.mails) == 1


@pytest.mark.parametrize(
    ("url", "opening"), [("json://{}/", b"HTTP/1.1 200 "), ("mailto://{}?from=a@example.com", b"220")]
)
def test_a_reply_that_drips_is_cut_off(monkeypatch, url, opening):
    monkeypatch.setattr(service, "TIMEOUT_S", 0.5)
    with dripping_server(opening) as server:
        assert Destination(url.format(server.address)).send(MESSAGE).problem == "no answer in time"
        wait_until(lambda: not server.connections, "the connection to be closed")


def test_routes_that_hang_starve_no_other(chat):
    with dripping_server() as server:
        for _ in range(40):
            threading.Thread(target=Destination(f"json://{server.address}/").send, args=[MESSAGE]).start()
        wait_until(lambda: len(server.connections) == 40, "every attempt to begin", timeout_s=25)
        assert Destination(chat.url).send(MESSAGE) == SENT


def test_slow_channels_get_a_message_once_each_over_several_attempts(chat, monkeypatch):
    monkeypatch.setattr(service, "READ_TIMEOUT_S", service.TIMEOUT_S)  # so that each post uses up the time to start one
    destination, reached, outcomes = Destination(f"mmost://{chat.address}/token?channels=a,b,c"), frozenset(), []
    for _ in range(3):
        outcome = destination.send(MESSAGE, reached)
        reached = outcome.reached
        outcomes.append(outcome.problem)
    assert outcomes == ["no answer in time", "no answer in time", None]
    assert sorted(post["channel"] for post in chat.posts) == ["a", "b", "c"]


def test_a_redirect_to_a_login_page_is_no_delivery(chat):
    chat.answer, chat.reply_headers = lambda _: 302, {"Location": "/login"}
    outcome = Destination(chat.url).send(MESSAGE)
    assert not outcome.is_sent and "redirects" in outcome.problem and chat.gets == []


@pytest.mark.parametrize("room", [60, 160, 1000, 30_000])
def test_a_storm_fits_any_service_with_the_worst_first_and_the_link_kept(room):
    message = news([*(change(f"t{number}", severity=1) for number in range(500)), change("worst")], PAGE)
    body = message.body(room)
    assert message.title == "501 alarms at north: 1 critical, 500 warning (degradation)"
    assert len(body) <= min(room, 2000) and body.startswith("Critical") and body.endswith(f"{PAGE}#/?site=north")


def test_a_gateways_words_call_nobody_and_make_no_link():
    text = "@channel <!here> [look](http://example.com)\r\nBcc: x"
    body = news([change(text=text)], PAGE).body(1000)
    assert not any(markup in body for markup in ("@channel", "<!here", "](", "\r")) and body.count("\n") == 1
