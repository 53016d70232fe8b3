import pytest

from edge_pf.hub.receiving.resend import Resender
from edge_pf.wire.messages import ResendRequest
from tests.support.hub import alarm, report, resent, status


@pytest.fixture
def asked(desk):
    resender = Resender()

    def asked(now_s=0):
        with desk.database.reading() as db:
            return [ResendRequest.decode(request.encode()).ranges for _, request in resender.requests(db, now_s)]

    return asked


def test_only_what_the_gateway_has_sent_is_asked_for(desk, asked):
    desk.receive(status(sent_seq=0), report(1), report(4), report(50))
    assert asked() == []
    desk.receive(status(sent_seq=10))
    assert asked() == [((2, 3), (5, 10))]


def test_an_offline_gateway_is_not_asked(desk, asked):
    desk.receive(status(sent_seq=10), status(online=False))
    assert asked() == []


def test_a_long_gap_is_fetched_piece_by_piece_from_its_newest_end(desk, asked):
    desk.receive(status(sent_seq=7000))
    assert asked() == [((2001, 7000),)]
    desk.receive(resent(report(7000), gone=[[2002, 6999]]))
    assert asked() == []
    desk.receive(resent(report(2001)))
    assert asked() == [((1, 2000),)]


def test_many_small_gaps_fit_the_request_format(desk, asked):
    desk.receive(*(report(seq) for seq in range(2, 500, 2)), status(sent_seq=498))
    [ranges] = asked()
    assert (len(ranges), ranges[-1]) == (100, (497, 497))


def test_a_gateway_that_never_answers_is_asked_ever_more_rarely(desk, asked):
    desk.receive(status(sent_seq=10))
    times_s = [now_s for now_s in range(0, 7200, 15) if asked(now_s)]
    assert 6 <= len(times_s) <= 11
    assert 45 <= times_s[1] <= 60


def test_gateways_take_turns(desk, asked):
    desk.receive(*(status(f"north/t{number}", sent_seq=10) for number in range(10)))
    assert [len(asked()) for _ in range(4)] == [4, 4, 2, 0]


def test_open_alarms_are_fetched_before_any_report(desk, asked):
    desk.receive(status(sent_seq=7000, alarm_seqs=[40, 12, 7001]))
    assert asked() == [((12, 12), (40, 40))]
    desk.receive(resent(alarm(12), alarm(40, kind="jump")))
    assert asked() == [((2001, 7000),)]
