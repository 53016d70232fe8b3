"""Rows that are parsed column by column give what they give one by one, as a followed file reads them."""

from datetime import datetime, timedelta
from io import BytesIO

import pytest

from edge_pf.readers import TableOptions, TrendFollower
from edge_pf.readers.series.parser import RowParser

ROWS = 640
FORMS = ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%Y/%m/%d %H:%M", "%d.%m.%Y;%H:%M"]


def table(form, mark, odd_cell):
    lines = ["date;time;rms;power" if ";" in form else "time;rms;power"]
    for row in range(ROWS):
        rms = odd_cell if row % 100 == 50 else f"2{mark}{row % 7}"
        power = odd_cell if row % 100 == 70 else f"{900 + row}{mark}5"
        lines.append(f"{datetime(2025, 3, 29) + timedelta(minutes=10 * row):{form}};{rms};{power}")
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("mark", "odd_cell"), [(".", ""), (",", "NaN"), (",", "-9999"), (".", "x")])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_finished_table_gives_what_a_followed_one_does(read, form, mark, odd_cell, zone):
    text = table(form, mark, odd_cell)
    follower = TrendFollower("a.csv", TableOptions(time_zone=zone))
    assert read(text, time_zone=zone) == list(follower.read(BytesIO(text.encode()), ended=True))


@pytest.mark.parametrize("form", FORMS)
def test_blank_cells_and_decimal_commas_do_not_send_whole_batches_the_slow_way(read, monkeypatch, form):
    parse_at, slow = RowParser._parse_at, []
    monkeypatch.setattr(RowParser, "_parse_at", lambda *given: slow.append(given) or parse_at(*given))
    assert len(read(table(form, ",", ""))) == ROWS
    assert len(slow) == 6  # the rows with no value
