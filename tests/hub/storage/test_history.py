from edge_pf.hub.storage import history
from edge_pf.hub.storage.fleet import Scope
from tests.support.hub import START_S, report


def trend(desk, days=None):
    scope = Scope("north", "t07", "hss")
    with desk.database.reading() as db:
        return history.trend(db, scope, history.last_days(db, scope, days))


def test_a_long_trend_is_reduced_and_keeps_its_peak(desk):
    desk.receive(*(report(seq, value=9.0 if seq == 1234 else 2.0) for seq in range(1, 3001)))
    columns = trend(desk)
    assert len(columns["time_s"]) == history.MOST_POINTS
    assert columns["time_s"] == sorted(columns["time_s"])
    assert columns["time_s"][-1] == START_S + 600 * 3000
    assert columns["value"].count(9.0) == 1
    assert len(trend(desk, days=1)["time_s"]) == 145


def test_a_report_dated_far_ahead_does_not_take_over_the_chart(desk):
    desk.receive(report(1, value=1.0), report(2, time="2099-01-01T00:00:00Z"), report(3, value=3.0))
    assert trend(desk, days=1)["value"] == [1.0, 3.0]
