import pytest

from edge_pf.hub.health import OutageCause
from edge_pf.hub.notify.outages import Outages
from tests.support.hub import START_S

NO_BROKER = OutageCause("cannot connect to the broker", is_database=False)


@pytest.mark.parametrize(
    ("is_blind", "changes"),
    [
        (lambda second: second < 600, [(119, "ERROR"), (629, "INFO")]),
        (lambda second: second < 100, []),
        (lambda second: second % 60 < 5, []),
        (lambda second: second % 60 < 50, [(139, "ERROR")]),
    ],
    ids=["dead_for_ten_minutes", "one_reboot", "restarts_each_minute", "hardly_ever_there"],
)
def test_an_outage_is_raised_after_two_minutes_in_all_and_ends_after_half_a_minute(caplog, is_blind, changes):
    caplog.set_level("INFO")
    outages, found = Outages([], []), []
    for second in range(900):
        outages.find_cause = lambda second=second: NO_BROKER if is_blind(second) else None
        caplog.clear()
        outages.check(START_S + second, 1.0)
        found += [(second, record.levelname) for record in caplog.records]
    assert found == changes
