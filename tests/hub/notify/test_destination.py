import json
import logging
from types import SimpleNamespace

import pytest
import requests

from edge_pf.hub.notify.destination import Destination
from edge_pf.hub.notify.wording import Change, news
from tests.support.broker import free_port

PAGE = "https://hub.example.com/"
LINK = f"{PAGE}#/north/t07/hss_de"


def change(turbine="t07", text="Inspect the bearing.", severity=2):
    return Change("north", turbine, "hss_de", "onset", True, severity, 1.8e9, text)


MESSAGE = news([change()], PAGE)


def test_a_mail_has_the_place_in_its_subject_and_the_link_in_its_text(mail):
    assert Destination(mail.url()).send(MESSAGE) == (True, None)
    [sent] = mail.mails
    assert (sent["To"], sent["Subject"]) == ("crew@example.com", "Critical: degradation at north/t07/hss_de")
    assert sent.get_content().split()[-1] == LINK


def test_one_wrong_address_does_not_make_the_others_get_it_again(mail):
    assert Destination(mail.url("unknown@example.com")).send(MESSAGE) == (False, "it was refused")
    is_sent, problem = Destination(mail.url("unknown@example.com,crew@example.com")).send(MESSAGE)
    assert is_sent and "some of its recipients" in problem and len(mail.mails) == 1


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


@pytest.mark.parametrize("url", ["json://ann:s3cret@{}/s3cret", "mailto://ann:s3cret@{}?from=hub@example.com"])
def test_a_failure_is_explained_and_no_secret_is_logged_at_any_level(url, caplog):
    caplog.set_level(logging.DEBUG)
    outcome = Destination(url.format(f"127.0.0.1:{free_port()}")).send(MESSAGE)
    assert outcome == (False, "no connection, or no login") and "s3cret" not in caplog.text


@pytest.mark.parametrize("room", [60, 160, 1000, 30_000])
def test_a_storm_fits_any_service_with_the_worst_first_and_the_link_kept(room):
    message = news([*(change(f"t{number}", severity=1) for number in range(500)), change("worst")], PAGE)
    body = message.body(room)
    assert message.title == "501 alarms at north: 1 critical, 500 warning (degradation)"
    assert len(body) <= min(room, 2000) and body.startswith("Critical") and body.endswith(f"{PAGE}#/?site=north")


def test_a_gateways_words_call_nobody_and_make_no_link():
    text = "@channel <!here> [look](http://example.com)\r\nBcc: x"
    row = {"site": "a", "turbine": "b", "channel": "c", "kind": "jump", "state": "raised", "severity": 1, "time_s": 0}
    body = news([Change.of(row | {"message": json.dumps({"text": text})})], PAGE).body(1000)
    assert not any(markup in body for markup in ("@channel", "<!here", "](", "\r")) and body.count("\n") == 1
