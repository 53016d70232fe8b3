import numpy as np
import pytest

from edge_pf.readers.cells.numbers import SignRestorer, has_placeholder, is_placeholder


@pytest.mark.parametrize(("number", "missing"), [(850.1, [850.1]), (-999.9, []), (-9999.99, []), (2**32 - 1, [])])
def test_a_placeholder_is_known_as_a_float32_too(number, missing):
    narrow = float(np.float32(number))
    for value in (number, narrow, float(f"{narrow:.10g}")):
        assert is_placeholder(value, missing)
        assert has_placeholder([1.0, value], missing)


@pytest.mark.parametrize("value", [850.11, 850.0, -999.8, 0.0])
def test_a_number_near_a_placeholder_is_a_value(value):
    assert not is_placeholder(value, [850.1])
    assert not has_placeholder([value, 900.0], [850.1])


def test_a_negative_number_that_was_read_unsigned_gets_its_sign_back():
    assert list(map(SignRestorer().signed, [2000, 65531, 4294967291, -3])) == [2000, -5, -5, -3]


def test_a_power_in_watts_passes_through_65531():
    assert list(map(SignRestorer().signed, [48_000, 65_531, 4294962296])) == [48_000, 65_531, -5000]
