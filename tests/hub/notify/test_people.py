import resource
import signal

import pytest

from edge_pf.errors import InputError
from edge_pf.hub.notify import queue
from edge_pf.hub.notify.notifications import Notifications
from edge_pf.hub.storage import marks, replacements
from edge_pf.hub.storage.fleet import Scope
from edge_pf.times import DAY_S, HOUR_S, iso_time
from tests.support.hub import START_S, Desk, alarm, report, resent, status
from tests.support.routes import PAGE, Crew, people_route

HSS = "degradation at north/t07/hss"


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
        desk.listen(19)
    heard = []
    for _ in range(60):
        desk.listen(10)
        heard += crew.hears(0)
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
    desk.acknowledge()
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
    assert crew.hears(10) == [f"Critical, now cleared: {HSS}"]
    assert "critical: It is failing." in chat.posts[-1]["message"]
    assert crew.notifications.describe()[0]["problem"] is None


def test_only_a_week_of_trying_gives_a_notice_up(desk, chat, monkeypatch):
    monkeypatch.setattr(queue, "GIVE_UP_AFTER_FAILURES", 1)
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


@pytest.mark.parametrize("others", [[], ["other"]])
def test_a_hub_with_other_routes_keeps_what_waits_and_says_so(desk, chat, caplog, others):
    Crew(desk, chat)
    desk.receive(alarm(1))
    Notifications(desk.database, [people_route(chat.url, name) for name in others])
    desk.receive(alarm(2, kind="jump"))
    assert Crew(desk, chat).hears(10) == ["2 alarms at north: 2 warning"]
    assert "lacks the route crew" in caplog.text


def test_a_route_that_no_hub_has_had_for_a_week_is_dropped_and_counted(desk, chat, caplog):
    Crew(desk, chat)
    desk.receive(alarm(1))
    other = Crew(desk, chat, name="other").notifications
    for days, routes in ((6, {("crew",), ("other",)}), (2, {("other",)})):
        desk.listen(days * DAY_S)
        other.review()
        assert set(desk.rows("SELECT name FROM routes")) == routes
    assert dict(desk.rows("SELECT * FROM counters"))["notification_abandoned"] == 2 and "dropped it" in caplog.text


def test_a_mistyped_site_and_a_site_whose_dead_gateways_nobody_hears_of_are_named(desk, chat):
    desk.receive(status(), status("south/t01"))
    routes = [
        people_route(chat.url, sites=("north", "suoth")),
        people_route(chat.url, "pager", least_severity="critical"),
    ]
    assert Notifications(desk.database, routes).warnings() == [
        "the route crew names the site suoth, which has no gateway",
        "no route gets the warnings of south, so nobody is told of a dead gateway",
    ]


def test_a_test_message_goes_at_once_and_says_why_it_failed(desk, chat):
    notifications = Crew(desk, chat).notifications
    assert notifications.test("crew", "Ann") is None and "Sent by Ann" in chat.posts[0]["message"]
    chat.answer = lambda _: 404
    assert notifications.test("crew") == "HTTP status 404"
    assert notifications.describe()[0]["test"]["problem"] == "HTTP status 404"
    with pytest.raises(InputError, match="no such route"):
        notifications.test("nobody")


def test_an_alarm_that_came_and_went_behind_a_broken_bridge_is_told(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(status(), alarm(2, "cleared"))
    assert crew.hears(10) == []
    desk.receive(resent(alarm(1, severity="critical")))
    assert (crew.hears(10), crew.hears(DAY_S)) == ([f"Critical, now cleared: {HSS}"], [])


def test_a_new_hub_that_fetches_a_gateways_history_tells_only_what_is_open(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(status(sent_seq=3), alarm(2, "cleared"), retained=True)
    desk.receive(resent(alarm(1, severity="critical"), alarm(3, kind="jump")))
    assert crew.hears(10) == ["Warning: sudden rise at north/t07/hss"]


def test_a_second_episode_is_told_although_its_raising_overtook_the_clearing(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(status(), alarm(1))
    crew.hears(10)
    desk.acknowledge()
    desk.receive(alarm(3))
    crew.hears(10)
    desk.receive(resent(alarm(2, "cleared")))
    crew.hears(10)
    assert chat.titles() == [f"Warning: {HSS}"] * 2


@pytest.mark.parametrize("late", [alarm(1), alarm(1, severity="critical")])
def test_a_late_start_of_an_episode_that_was_told_is_no_news(desk, chat, late):
    crew = Crew(desk, chat)
    desk.receive(status(), alarm(2, severity="critical"))
    assert len(crew.hears(10)) == 1
    desk.receive(resent(late))
    assert crew.hears(10) == []


def test_a_critical_that_eases_at_once_is_told_as_a_critical(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(alarm(1, severity="critical", text="It is failing."), alarm(2))
    assert crew.hears(10) == [f"Critical, now warning: {HSS}"]
    assert "critical: It is failing." in chat.posts[0]["message"] and chat.posts[0]["type"] == "failure"


def test_whoever_heard_of_a_critical_hears_it_ease_and_clear(desk, chat):
    crew = Crew(desk, chat, least_severity="critical")
    for change in (alarm(1, severity="critical"), alarm(2), alarm(3, "cleared"), alarm(4), alarm(5, "cleared")):
        desk.receive(change)
        crew.hears(10)
    assert chat.titles() == [f"{word}: {HSS}" for word in ("Critical", "Warning", "Cleared")]


@pytest.mark.parametrize("code", [400, 403, 500])
@pytest.mark.parametrize("severity", ["warning", "critical"])
def test_a_message_that_is_refused_holds_up_no_critical(desk, chat, code, severity):
    crew, chat.answer = Crew(desk, chat, repeat_s=0), lambda post: code if "t13" in str(post) else 200
    desk.receive(alarm(1, at="north/t13/hss", severity=severity))
    for _ in range(12):
        assert crew.hears(300) == []
    desk.receive(alarm(1, severity="critical"))
    assert crew.hears(10) == [f"Critical: {HSS}"]
    assert crew.hears(300) == [] and crew.notifications.describe()[0]["waiting"] == 1


def test_what_piled_up_behind_a_failing_route_is_one_message(desk, chat):
    crew, chat.answer = Crew(desk, chat), lambda _: 503
    for number in range(9):
        desk.receive(alarm(1, at=f"north/t{number}/hss"))
        crew.hears(100)
    chat.answer = lambda _: 200
    assert crew.hears(300) == ["9 alarms at north: 9 warning (degradation)"]


@pytest.mark.parametrize("to", ["crew@example.com,grey@example.com", "crew@example.com&cc=grey@example.com"])
def test_a_recipient_whose_server_says_later_gets_the_mail_later_and_the_others_once(desk, mail, to):
    crew, mail.busy = Crew(desk, mail, mail.url(to)), {"grey@example.com"}
    desk.receive(alarm(1))
    for _ in range(3):
        crew.hears(300)
    mail.busy = set()
    for _ in range(2):
        crew.hears(300)
    assert mail.recipients == ["crew@example.com", "grey@example.com"]


def test_one_wrong_cc_is_shown_and_logged_and_brings_the_right_address_no_copies(desk, mail, caplog):
    crew = Crew(desk, mail, mail.url("crew@example.com&cc=unknown@example.com"))
    desk.receive(alarm(1))
    for _ in range(3):
        crew.hears(300)
    assert mail.recipients == ["crew@example.com"]
    assert "some of its recipients" in crew.notifications.describe()[0]["problem"]
    assert "some of its recipients" in crew.sender.warning and crew.sender.warning in caplog.text
    assert crew.sender.problem is None  # nothing waits, so the hub counts as healthy


def test_a_chat_channel_that_fails_gets_the_message_later_and_the_others_once(desk, chat):
    chat.titles = list
    crew = Crew(desk, chat, f"mmost://{chat.address}/token?channels=day,night")
    chat.answer = lambda post: 503 if post["channel"] == "night" else 200
    desk.receive(alarm(1))
    crew.hears(10)
    chat.answer = lambda _: 200
    crew.hears(10)
    assert [post["channel"] for post in chat.accepted()] == ["day", "night"]


def test_with_a_full_disk_a_message_goes_once(tmp_path, chat):
    desk = Desk(tmp_path / "hub.db")
    crew = Crew(desk, chat)
    desk.receive(alarm(1))
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        heard = [crew.hears(11, restart=False) for _ in range(3)]
        waiting = desk.rows("SELECT count(*) FROM notices")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert (heard, waiting) == ([[f"Warning: {HSS}"], [], []], [(1,)])
    assert crew.hears(11, restart=False) == crew.hears(11) == []
    desk.database.close()


def flap(desk, crew, changes, first_seq=1):
    for seq in range(first_seq, first_seq + changes):
        desk.receive(alarm(seq, "raised" if seq % 2 else "cleared", kind="sensor"))
        crew.hears(15)


def test_a_flapping_alarm_is_told_as_such_once_and_again_when_it_has_settled(desk, chat):
    crew = Crew(desk, chat)
    flap(desk, crew, 40)
    assert [title.partition(":")[0] for title in chat.titles()] == [
        *("Warning", "Cleared") * 2,
        "Warning, flapping, now warning",
    ]
    assert "keeps coming and going" in chat.posts[-1]["message"]
    assert (crew.hears(880), crew.hears(10)) == ([], ["Warning, now cleared: sensor fault at north/t07/hss"])
    crew.hears(HOUR_S)
    flap(desk, crew, 1, first_seq=41)
    assert chat.titles()[6:] == ["Warning: sensor fault at north/t07/hss"]


def test_a_flapping_alarm_that_becomes_critical_is_told_at_once(desk, chat):
    crew = Crew(desk, chat)
    flap(desk, crew, 8)
    desk.receive(alarm(9, kind="sensor", severity="critical"))
    assert crew.hears(10) == ["Critical, flapping, now critical: sensor fault at north/t07/hss"]


def reboot(desk, crew, up_s, down_s=45):
    for online, lasting_s in ((False, down_s), (True, up_s)):
        for elapsed_s in range(0, lasting_s, 15):
            if online or not elapsed_s:
                desk.receive(status(online=online, time=iso_time(desk.now_s), runs=["1-a"]))
            desk.listen(15)
            crew.hears(0)


def test_a_reboot_is_not_told_even_beside_another_alarm(desk, chat):
    crew = Crew(desk, chat)
    desk.listen(100)
    desk.receive(status(runs=["1-a"]), status(online=False, runs=["1-a"]))
    assert desk.listen(25) == ["gateway_silent"]
    desk.receive(alarm(1, at="north/t08/hss"))
    crew.hears(10)
    reboot(desk, crew, up_s=120, down_s=0)
    assert chat.titles() == ["Warning: degradation at north/t08/hss"]


def test_a_flapping_gateway_is_one_message(desk, chat):
    crew = Crew(desk, chat)
    desk.listen(100)
    desk.receive(status(runs=["1-a"]))
    for _ in range(8):
        reboot(desk, crew, up_s=90)
    [title] = chat.titles()
    assert title.startswith("Warning, flapping") and title.endswith("gateway silent at north/t07")


def mark_false(desk):
    with desk.database.writing() as db:
        marks.mark(db, 1, "false", desk.now_s, "", "")


def replace(desk, stopped_s=None):
    with desk.database.writing() as db:
        replacements.record(db, Scope("north", "t07", "hss"), stopped_s, False, desk.now_s, "", "")


@pytest.mark.parametrize("attend", [mark_false, replace])
def test_repeats_end_when_the_alarm_is_marked_false_or_the_bearing_is_replaced(desk, chat, attend):
    crew = Crew(desk, chat)
    desk.receive(report(1), alarm(2), alarm(3, severity="critical"))
    assert len(crew.hears(10) + crew.hears(HOUR_S)) == 2
    attend(desk)
    assert crew.hears(HOUR_S) == crew.hears(HOUR_S) == []


@pytest.mark.parametrize("attend", [mark_false, replace])
def test_a_critical_that_comes_after_that_is_repeated(desk, chat, attend):
    crew = Crew(desk, chat)
    desk.receive(report(1), alarm(2))
    attend(desk)
    crew.hears(10)
    desk.receive(alarm(3, severity="critical"))
    assert len(crew.hears(10)) == 1 and crew.hears(HOUR_S) == [f"Not acknowledged. Critical: {HSS}"]


def test_a_replacement_that_is_recorded_late_does_not_end_the_new_bearings_repeats(desk, chat):
    crew = Crew(desk, chat)
    desk.receive(report(1), report(2), alarm(3, severity="critical"))
    crew.hears(HOUR_S)
    replace(desk, stopped_s=START_S + 700)
    assert crew.hears(HOUR_S) == [f"Not acknowledged. Critical: {HSS}"]


def test_a_level_that_is_high_but_not_growing_is_said_in_words(desk, chat):
    crew = Crew(desk, chat)
    rul_s = {"p05": 40 * DAY_S, "p50": None, "p95": None}
    desk.receive(report(1, health="degrading", rul_s=rul_s, flags=["not_growing"]), alarm(2))
    crew.hears(10)
    assert "high but not growing. It could reach the threshold in 40 days at the earliest" in chat.posts[0]["message"]


def test_a_healthy_fleet_sends_nothing_through_a_day_of_routine_restarts(tmp_path, chat):
    """Simulated statuses. Each gateway reboots daily, and then lists a backlog; the broker restarts every hour."""
    desk, runs = Desk(tmp_path / "hub.db"), dict.fromkeys(range(6), 0)
    crew = Crew(desk, chat, least_severity="info")
    for step in range(26 * 6):  # each hour's first six half-minutes
        hour, half_minute = divmod(step, 6)
        desk.listen(30, was_interrupted=half_minute == 0)
        for number in runs:
            phase = half_minute if hour % 24 == 2 * number + 1 else None
            runs[number] += phase == 3
            changes = {
                "online": phase not in (1, 2),
                "problems": ["hss: a backlog is being taken"] if phase == 3 else [],
            }
            desk.receive(status(f"north/t{number}", time=iso_time(desk.now_s), runs=[f"1-{runs[number]}"], **changes))
        crew.work()
        if half_minute == 5:
            desk.now_s += HOUR_S - 180
    assert desk.rows("SELECT count(*) FROM alarms WHERE state = 'raised'") == [(7,)]  # each reboot was noticed
    assert chat.posts == []
    desk.database.close()
