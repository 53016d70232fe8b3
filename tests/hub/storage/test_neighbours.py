import pytest

from edge_pf.hub.storage import neighbours
from edge_pf.hub.storage.fleet import Scope
from edge_pf.times import DAY_S
from tests.support.hub import report, status

CELSIUS, FAHRENHEIT = ({"quantity": "temperature", "unit": unit} for unit in ("°C", "°F"))
A_DAY = 144  # in seqs


def compared(desk, span_s=None):
    with desk.database.reading() as db:
        return neighbours.comparison(db, Scope("north", "t0", "hss"), span_s)


@pytest.mark.parametrize(
    ("kind", "departures", "movement"),
    [
        (CELSIUS, [4, 3, 4.5, 3.5], "together"),
        (CELSIUS, [-3, -3, -4, -2.5], "together"),
        (CELSIUS, [12, 3, 4.5, 3.5], "further"),
        (CELSIUS, [5, 0.2, -0.5, 0.4], "alone"),
        (CELSIUS, [5, 5, 0, 0, 0], "alone"),
        (CELSIUS, [4, -3, -3, -3], "alone"),
        (CELSIUS, [5, 5, 5, 0, 0], "alone"),
        (CELSIUS, [0.5, 0.2, -0.5, 0.4], "none"),
        (CELSIUS, [0, 4, 4, 4], "none"),
        (CELSIUS, [4, 4], None),
        (CELSIUS, [None, 4, 4], None),
        (FAHRENHEIT, [3, 3, 3], "none"),
        ({}, [1.3, 1.25, 1.4], "together"),
        ({}, [2, 1.02, 0.97], "alone"),
        ({}, [1, 1, 0], "none"),
    ],
)
def test_it_says_how_a_channel_stands_to_its_site(desk, kind, departures, movement):
    desk.receive(*(report(1, f"north/t{n}/hss", departure=value, **kind) for n, value in enumerate(departures)))
    assert compared(desk)["movement"] == movement


def test_only_the_same_channel_on_the_same_site_and_scale_is_a_neighbour(desk):
    for at in ("north/t0/hss", "north/t1/hss", "north/t2/other", "south/t3/hss"):
        desk.receive(report(1, at, departure=1, **CELSIUS))
    desk.receive(report(1, "north/t4/hss", departure=1, **FAHRENHEIT), report(1, "north/t5/hss", departure=1))
    desk.receive(report(1, "north/t6/hss", **CELSIUS))
    assert list(compared(desk)["neighbours"]) == ["t1"]


def test_lines_share_their_times_and_one_that_has_stopped_has_no_say(desk):
    for turbine, days in {"t0": 20, "t1": 20, "t2": 15}.items():
        desk.receive(*(report(1 + day * A_DAY, f"north/{turbine}/hss", departure=day) for day in range(days + 1)))
    found = compared(desk, span_s=10 * DAY_S)
    assert found["time_s"][-1] - found["time_s"][0] == pytest.approx(10 * DAY_S)
    assert found["departure"] == found["neighbours"]["t1"] == sorted(found["departure"])
    assert (found["departure"][0], found["departure"][-1]) == (10, 20)
    assert (found["neighbours"]["t2"][0], found["neighbours"]["t2"][-1], found["movement"]) == (10, None, None)


def test_a_components_channels_are_put_on_one_scale(desk):
    desk.receive(status("north/t0", components={"hss": "rear", "heat": "rear", "main": "front"}))
    desk.receive(report(1, "north/t0/heat", departure=4, **CELSIUS), report(2, "north/t0/main", departure=1))
    desk.receive(report(3, "north/t0/hss", departure=1.15))
    component = compared(desk)["component"]
    assert component["name"] == "rear"
    assert {one["channel"]: one["steps"][-1] for one in component["channels"]} == {"heat": 2, "hss": 1}
