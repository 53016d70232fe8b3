import math

import pytest

from edge_pf import InputError, Settings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("threshold", 0),
        ("threshold", math.nan),
        ("threshold", "8"),
        ("threshold", True),
        ("method", "kalman"),
        ("seed", -1),
        ("particles", 10**9),
        ("particles", 100.0),
        ("min_power_share", 85),
        ("healthy_level", 9),
        ("rul_critical_days", 40),
        ("risk_horizons_days", 7),
        ("risk_horizons_days", [7, -1]),
        ("silence_s", math.inf),
        ("varying_load", "no"),
        ("accelerated", 1),
        ("quantity", "heat"),
        ("unit", ""),
        ("unit", "mm/s\n"),
        ("threshold", "vdi3834-tower"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        Settings(**{"threshold": 8.0, name: value})
