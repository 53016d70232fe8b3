import pytest

from edge_pf.errors import InputError
from edge_pf.hub.alarms.alarm_book import AlarmBook
from edge_pf.hub.alarms.silence import check_silence
from edge_pf.hub.notify import courier
from edge_pf.hub.notify.courier import Courier
from edge_pf.hub.notify.destination import Destination
from edge_pf.hub.notify.notifications import Notifications
from edge_pf.hub.notify.routes import Route
from edge_pf.times import DAY_S
from tests.support.hub import START_S, alarm, status

PAGE = "https://hub.example.com/"


class Crew:
    """One route to the chat, on the desk's clock. Each step is a new courier's, as after a restart."""

    def __init__(self, desk, chat, **settings):
        self._desk, self._chat = desk, chat
        self.route = Route("crew", Destination(chat.url), PAGE, **settings)
        self.notifications = Notifications(desk.database, [self.route])

    def hears(self, after_s):
        """The titles that are sent once this much more time has passed."""
        self._desk.now_s += after_s
        before = len(self._chat.posts)
        for _ in range(2):
            Courier(self._desk.database, self.route).step(self._desk.now_s)
        return [post["title"] for post in self._chat.posts[before:] if post["code"] == 200]


def test_an_alarm_is_told_once_with_its_place_and_a_link_and_so_is_its_end(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(alarm(1), alarm(1))
    assert (crew.hears(9), crew.hears(1), crew.hears(DAY_S)) == ([], ["Warning: degradation at north/t07/hss"], [])
    assert chat.posts[0]["message"] == f"2026-01-01T00:10:00Z, warning: Inspect the bearing.\n{PAGE}#/north/t07/hss"
    desk.receive(alarm(2, text="Other words."))
    assert crew.hears(10) == []
    desk.receive(alarm(3, "cleared", severity="info"))
    assert crew.hears(10) == ["Cleared: degradation at north/t07/hss"]


def test_a_route_hears_only_of_its_sites_and_from_its_severity_up(desk, chat):
    crew = Crew(desk, chat, sites=("north",), least_severity="critical")
    desk.receive(alarm(1), alarm(1, at="south/t01/hss", severity="critical"))
    assert crew.hears(10) == [] and desk.rows("SELECT * FROM notices") == []
    desk.receive(alarm(2, severity="critical"))
    assert crew.hears(10) == ["Critical: degradation at north/t07/hss"]


def test_a_site_that_goes_silent_over_a_minute_is_one_message(desk, chat):
    crew = Crew(desk, chat)
    for number in range(4):
        desk.receive(status(f"north/t{number}"))
        desk.now_s += 19
    heard = []
    for _ in range(60):
        with desk.database.writing() as db:
            check_silence(db, AlarmBook(db, desk.now_s, announce=False), desk.now_s, START_S)
        heard += crew.hears(10)
    assert heard == ["4 alarms at north: 4 warning (gateway silent)"]
    assert chat.posts[0]["message"].endswith(f"{PAGE}#/?site=north")


def test_a_storm_that_goes_on_is_told_each_minute(desk, chat):
    crew, heard = Crew(desk, chat), []
    for number in range(24):
        desk.receive(alarm(1, at=f"north/t{number}/hss"))
        heard += crew.hears(5)
    assert heard == ["12 alarms at north: 12 warning (degradation)"] * 2


def test_a_critical_alarm_is_repeated_until_somebody_acknowledges_it(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(alarm(1, severity="critical"), alarm(2, kind="jump"))
    assert len(crew.hears(10)) == 1 and crew.hears(3599) == []
    assert crew.hears(1) == crew.hears(3600) == ["Not acknowledged. Critical: degradation at north/t07/hss"]
    with desk.database.writing() as db:
        [critical] = db.execute("SELECT id FROM alarms WHERE severity = 2").fetchone()
        AlarmBook(db, desk.now_s, announce=False).acknowledge(critical, "Ann", "")
    assert crew.hears(3600) == crew.hears(3600) == []


def test_repeats_can_be_turned_off(desk, chat):
    crew = Crew(desk, chat, repeat_s=0)
    desk.receive(alarm(1, severity="critical"))
    assert len(crew.hears(10)) == 1 and crew.hears(DAY_S) == []


def test_what_came_and_went_during_an_outage_is_still_told(desk, chat, caplog):
    crew, chat.answer = Crew(desk, chat), lambda _: 503
    desk.receive(alarm(1, severity="critical", text="It is failing."))
    assert crew.hears(10) == [] and len(chat.posts) == 1
    [described] = crew.notifications.describe()
    assert (described["problem"], described["waiting"], described["sent"]) == ("HTTP status 503", 1, None)
    assert "HTTP status 503" in caplog.text and "s3cret" not in caplog.text + str(described)
    desk.receive(alarm(2, "cleared"))
    chat.answer = lambda _: 200
    assert crew.hears(10) == ["Cleared: degradation at north/t07/hss"]
    assert "critical: It is failing." in chat.posts[-1]["message"]
    assert crew.notifications.describe()[0]["problem"] is None


def test_only_a_week_of_trying_gives_a_notice_up(desk, chat, monkeypatch):
    monkeypatch.setattr(courier, "GIVE_UP_AFTER_FAILURES", 1)
    crew, chat.answer = Crew(desk, chat), lambda _: 500
    desk.receive(alarm(1))
    crew.hears(8 * DAY_S)
    desk.receive(alarm(2, kind="jump"))
    assert crew.notifications.describe()[0]["waiting"] == 2
    crew.hears(300)
    assert dict(desk.rows("SELECT * FROM counters"))["notification_abandoned"] == 1
    chat.answer = lambda _: 200
    assert crew.hears(300) == ["Warning: sudden rise at north/t07/hss"]


def test_a_clock_that_is_put_back_holds_nothing_up(desk, chat):
    crew, chat.answer = Crew(desk, chat), lambda _: 500
    desk.receive(alarm(1))
    crew.hears(10)
    chat.answer = lambda _: 200
    assert len(crew.hears(-DAY_S)) == 1


def test_a_route_that_was_removed_gathers_nothing(desk, chat):
    Crew(desk, chat)
    desk.receive(alarm(1))
    Notifications(desk.database, [Route("other", Destination(chat.url), PAGE)])
    desk.receive(alarm(2, kind="jump"))
    assert desk.rows("SELECT route FROM notices") == [("other",)]


def test_a_test_message_goes_at_once_and_says_why_it_failed(desk, chat):
    notifications = Crew(desk, chat).notifications
    assert notifications.test("crew", "Ann") is None and "Sent by Ann" in chat.posts[0]["message"]
    chat.answer = lambda _: 404
    assert notifications.test("crew") == "HTTP status 404"
    with pytest.raises(InputError, match="no such route"):
        notifications.test("nobody")
