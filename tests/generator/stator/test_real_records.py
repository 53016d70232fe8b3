"""A laboratory DFIG with turns shorted, measured and labelled by Alipoor et al., doi 10.1049/elp2.12262."""

import numpy as np
import pytest

from edge_pf.generator import Block, Diagnoser

POINTS = [f"{rpm}rpm_{watts}w" for rpm in (1350, 1650) for watts in (0, 1000, 2000)]
SHORTED_AT_4_S = "1650rpm_2000w_0_then_15turns"


@pytest.fixture(params=[("abc", 1200, 1), ("acb", 1440, 400)], ids=["as measured", "60 Hz, reversed, larger"])
def read(real_data, request):
    order, rate_hz, scale = request.param

    def read(name):
        is_half = name == "1650rpm_2000w_0turns"  # that point's only healthy record is the start of the other
        path = real_data / "stator" / f"{SHORTED_AT_4_S if is_half else name}.csv"
        currents = np.loadtxt(path, delimiter=",", skiprows=1, max_rows=4700 if is_half else None)[:, 1:]
        return Block(
            0, rate_hz, {f"i_s{phase}": scale * values for phase, values in zip(order, currents.T, strict=True)}
        )

    return read


def test_shorts_are_found_by_the_healthy_level_of_the_other_operating_points(read):
    found = dict.fromkeys((0, 1, 2, 4, 7, 15), 0)
    for point in POINTS:
        taught = Diagnoser()
        assert all(taught.learn_sound([read(f"{other}_0turns")]) for other in POINTS if other != point)
        for turns in found:
            found[turns] += bool(Diagnoser.restore(taught.save()).update(read(f"{point}_{turns}turns")).alarms)
    print("records flagged, of 6, by turns shorted:", found)
    assert found[0] == 0 and found[2] >= 4 and found[4] == found[7] == found[15] == 6


def test_a_short_alarms_within_a_second_with_nothing_known_beforehand(read):
    block = read(SHORTED_AT_4_S)
    [alarm] = Diagnoser().update(block).alarms
    assert alarm.kind == "stator_short" and 0 < alarm.time_s - 4800 / block.rate_hz < 1
