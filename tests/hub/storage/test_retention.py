import pytest

from edge_pf.hub.storage.retention import Retention
from edge_pf.times import DAY_S
from tests.support.hub import alarm, report


def thin(desk):
    retention = Retention(keep_days=30)
    with desk.database.writing() as db:
        for _ in range(5):
            retention.step(db, desk.now_s)


def test_old_reports_thin_to_each_days_highest_and_alarms_stay(desk):
    for at in ("north/t07/hss", "north/t08/hss"):
        desk.receive(*(report(seq, at, estimate=5.0 if seq in (9, 200) else 2.0) for seq in range(1, 280)))
    desk.receive(alarm(280), alarm(281, "cleared"))
    desk.now_s += 29 * DAY_S
    desk.receive(report(282), report(283))
    thin(desk)
    assert desk.rows("SELECT count(*) FROM reports") == [(560,)]
    desk.now_s += 2 * DAY_S
    thin(desk)
    assert desk.rows("SELECT seq FROM reports ORDER BY channel_id, seq") == [(9,), (200,), (282,), (283,), (9,), (200,)]
    assert desk.rows("SELECT seq FROM alarms") == [(280,), (281,)]


def test_a_thinned_report_is_neither_a_gap_nor_new_when_it_comes_again(desk):
    desk.receive(report(1), report(2))
    desk.now_s += 31 * DAY_S
    thin(desk)
    desk.receive(report(1))
    assert (desk.rows("SELECT seq FROM reports"), desk.gaps()) == ([(2,)], [])


def confirm_first_alarm(desk):
    with desk.database.writing() as db:
        db.execute("INSERT INTO marks (alarm_id, verdict, given_s, name, note) VALUES (1, 'confirmed', 0, '', '')")


def kept(desk):
    return [seq for (seq,) in desk.rows("SELECT seq FROM reports ORDER BY seq")]


def test_a_life_that_ended_in_failure_stays_whole_between_others_that_are_thinned(desk):
    desk.receive(*(report(seq) for seq in range(1, 31)))
    desk.replace_bearing(10, failed=False)
    desk.replace_bearing(20, failed=True)
    desk.now_s += 999 * DAY_S
    thin(desk)
    assert kept(desk) == [10, *range(11, 21), 30]


@pytest.mark.parametrize("sign", ["open", "confirmed", "lately cleared"])
def test_a_life_that_may_end_in_failure_stays_whole_until_that_is_settled(desk, sign):
    desk.receive(*(report(seq) for seq in range(1, 10)), alarm(10))
    if sign == "confirmed":
        desk.receive(alarm(11, "cleared"))
        confirm_first_alarm(desk)
    desk.now_s += 400 * DAY_S
    if sign == "lately cleared":
        desk.receive(alarm(11, "cleared"))
    thin(desk)
    assert kept(desk) == [*range(1, 10)]
    desk.replace_bearing(9, failed=False)
    thin(desk)
    assert kept(desk) == ([*range(1, 10)] if sign == "confirmed" else [9])


def test_a_confirmed_alarm_keeps_its_own_life_whole_and_no_other(desk):
    desk.receive(*(report(seq) for seq in range(1, 31) if seq not in (15, 16)), alarm(15), alarm(16, "cleared"))
    confirm_first_alarm(desk)
    desk.replace_bearing(10, failed=False)
    desk.replace_bearing(20, failed=False)
    desk.now_s += 999 * DAY_S
    thin(desk)
    assert kept(desk) == [10, 11, 12, 13, 14, 17, 18, 19, 20, 30]
