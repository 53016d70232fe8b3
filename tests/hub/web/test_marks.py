"""Marking alarms, and each site's rate of false ones."""

import pytest

from edge_pf.hub.storage import marks
from edge_pf.times import YEAR_S
from tests.support.hub import START_S, alarm, report

A_YEAR = round(YEAR_S / 600)  # in seqs, which are ten minutes apart


def mark(client, alarm_id, verdict, **more):
    return client.post(f"/api/alarms/{alarm_id}/mark", json={"verdict": verdict} | more).status_code


def verdicts(desk):
    """Of each change that raises an alarm, in the order of arrival."""
    raisings = [alarm_id for (alarm_id,) in desk.rows("SELECT id FROM alarms WHERE state = 'raised'")]
    with desk.database.reading() as db:
        return [(found["mark"] or {}).get("verdict") for _, found in sorted(marks.episodes(db, raisings).items())]


def rates(desk, since_s=START_S):
    with desk.database.reading() as db:
        return {rate["site"]: rate for rate in marks.site_rates(db, since_s, START_S + 10 * YEAR_S)}


def test_a_mark_covers_an_alarm_from_its_raising_to_its_clearing_and_can_be_changed(desk, client):
    desk.receive(alarm(1), alarm(2, severity="critical"), alarm(3, "cleared"), alarm(4), alarm(5, kind="jump"))
    assert mark(client, 2, "false", note="loose sensor") == 204
    assert verdicts(desk) == ["false", "false", None, None]
    mark(client, 1, "confirmed")
    assert verdicts(desk) == ["confirmed", "confirmed", None, None]
    mark(client, 2, "")
    assert verdicts(desk) == [None] * 4


def test_a_mark_holds_and_counts_once_when_the_alarms_beginning_arrives_late(desk, client):
    desk.receive(alarm(2, severity="critical"))
    mark(client, 1, "false")
    desk.receive(alarm(1))
    assert verdicts(desk) == ["false", "false"]
    assert (rates(desk)["north"]["false"], rates(desk)["north"]["unmarked"]) == (1, 0)
    mark(client, 2, "confirmed")
    assert (rates(desk)["north"]["false"], rates(desk)["north"]["confirmed"]) == (0, 1)


@pytest.mark.parametrize(("alarm_id", "verdict"), [(1, "maybe"), (1, None), (1, ["false"]), (2, "false"), (9, "false")])
def test_only_a_raised_alarm_takes_one_of_the_two_verdicts(desk, client, alarm_id, verdict):
    desk.receive(alarm(1), alarm(2, "cleared"))
    assert mark(client, alarm_id, verdict) == 400
    assert verdicts(desk) == [None]


def test_each_site_has_its_own_rate_over_the_time_that_its_channels_were_watched(desk, client):
    desk.receive(alarm(2), alarm(3, severity="critical"), alarm(4, kind="jump"), alarm(5, kind="threshold"))
    desk.receive(alarm(6, kind="sensor"), alarm(2, at="south/t01/hss"))
    for at in ("north/t07/hss", "north/t08/hss", "south/t01/hss"):
        desk.receive(report(1, at), report(1 + 2 * A_YEAR, at))
    for alarm_id, verdict in {2: "false", 3: "false", 4: "confirmed"}.items():
        mark(client, alarm_id, verdict)
    assert rates(desk)["north"] == {
        "site": "north",
        "confirmed": 1,
        "false": 2,
        "unmarked": 1,
        "false_kinds": {"onset": 1, "jump": 1},
        "false_share": 2 / 3,
        "channel_years": 4,
        "false_per_channel_year": 0.5,
    }
    south = rates(desk)["south"]
    assert (south["unmarked"], south["false_share"], south["false_per_channel_year"]) == (1, None, None)
    assert rates(desk, since_s=START_S + YEAR_S)["north"]["false"] == 0


def test_an_alarm_that_only_worsened_in_the_period_is_not_counted_in_it(desk):
    desk.receive(alarm(1), alarm(2, kind="jump"), alarm(3, "cleared", kind="jump"))
    desk.receive(alarm(A_YEAR + 1, severity="critical"), alarm(A_YEAR + 2, kind="jump"))
    assert [rates(desk, START_S + years * YEAR_S)["north"]["unmarked"] for years in (0, 1)] == [3, 1]


def test_a_changed_mark_keeps_its_note_and_does_not_overwrite_one_that_its_sender_has_not_seen(desk, client):
    def standing():
        return client.get("/api/episodes").json["episodes"][0]["mark"]

    desk.receive(alarm(1))
    assert mark(client, 1, "false", note="loose sensor", seen="") == 204
    assert mark(client, 1, "confirmed", note="pitting", seen="") == 409
    assert mark(client, 1, "confirmed", seen=standing()["version"]) == 204
    assert (standing()["verdict"], standing()["note"]) == ("confirmed", "loose sensor")
