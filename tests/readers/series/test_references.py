from io import BytesIO

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower

TABLE = "time,bearing (°C),Oil (°F),nacelle\n0,60,122,20\n600,61,,-9999\n"


def test_references_are_named_as_in_the_header_and_in_the_values_unit(read):
    options = {"reference_columns": ["oil", "4"]}
    readings = read(TABLE, **options)
    assert [each.references for each in readings] == [
        {"Oil (°F)": 50, "nacelle": 20},
        {"Oil (°F)": None, "nacelle": None},
    ]
    assert list(TrendFollower("log", TableOptions(**options)).read(BytesIO(TABLE.encode()))) == readings


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["bearing"], "is the value itself"),
        (["winding"], "'winding'; there are"),
        (list("abcde"), "at most 4 reference columns, not 5"),
        ([3], "list of names in quotes"),
    ],
)
def test_a_wrong_reference_is_refused_with_its_cause(read, names, words):
    with pytest.raises(InputError, match=words):
        read(TABLE, column="bearing", reference_columns=names)
