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
