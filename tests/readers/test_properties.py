"""Random readings, written in a random mix of the ways that people save tables, must come back as they were."""

import json
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower

TIME_FORMS = [
    *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"),
    *("%d-%b-%Y %H:%M:%S", "%B %d, %Y %H:%M:%S", "%Y%m%d%H%M%S", "%d.%m.%y|%H:%M:%S", "%Y-%m-%d|%H:%M:%S", "epoch"),
]
TITLES = [[], [["Lager Süd, HSS"], []], [["Site", "North"], ["Exported", "2025-03-04"], ["Rows", "12"]], [["# v2"]]]


@dataclass
class Sample:
    top: list[str]  # lines with their ends
    rows: list[str]
    encoding: str
    expected: list[tuple]

    def content(self, rows=None):
        return "".join(self.top + (self.rows if rows is None else rows)).encode(self.encoding)


def random_sample(seed):
    rng = random.Random(seed)
    separator, mark, end = rng.choice(",;\t"), rng.choice(".,"), rng.choice(["\n", "\r\n", "\r"])
    form, quote_all, pad = rng.choice(TIME_FORMS), rng.random() < 0.2, rng.choice(["", "", " "])
    names = ["Date", "Time"] if "|" in form else [rng.choice(["time", "Timestamp", "Date/Time"])]
    units = [""] * len(names) + ["m/s²", "rpm", "-", ""]
    names += [rng.choice(["rms", "RMS (m/s²)", "Rms_g"]), rng.choice(["rpm", "Speed [rpm]"]), "Kurtosis", "Note"]
    order = rng.sample(range(len(names)), len(names))

    def line(cells):
        cells = [f'"{cell}"' if quote_all or separator in cell else cell for cell in cells]
        return (separator + pad).join(cells) + end

    def row(cells):
        return line([cells[index] for index in order])

    top = [*map(line, rng.choice(TITLES)), row(names), *([row(units)] if rng.randrange(2) else [])]
    moment = datetime(2025, rng.randint(1, 12), rng.randint(13, 28), 5, tzinfo=UTC)  # the first date is unambiguous
    rows, expected = [], []
    for _ in range(rng.randint(3, 12)):
        moment += timedelta(seconds=rng.randint(1, 60_000))
        value, rpm = round(rng.lognormvariate(0, 2), rng.choice([0, 2, 5])), rng.randint(0, 1800)
        cell = format(value, rng.choice([".5f", ".12e"])).replace(".", mark)
        if rng.random() < 0.2:
            value, cell = None, rng.choice(["", "NaN", "#N/A", "-9999", "sensor off"])
        time = [str(int(moment.timestamp()))] if form == "epoch" else moment.strftime(form).split("|")
        note = rng.choice(["", "", "greased; checked, ok"])
        rows.append(row([*time, cell, str(rpm), f"3{mark}25", note]) + rng.choice(["", "", "", end]))
        expected.append((moment.timestamp(), value, rpm, value is None))
    return Sample(top, rows, rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), expected)


def facts(readings):
    return [(each.time_s, each.value, each.rpm, each.problem is not None) for each in readings]


@pytest.mark.parametrize("first_seed", [0, 100, 200, 600])
def test_any_table_reads_back_whole_reversed_and_cut_off(read, first_seed):
    for seed in range(first_seed, first_seed + 100):
        sample = random_sample(seed)
        cut = 1 + seed % len(sample.rows)
        assert facts(read(sample.content())) == sample.expected, seed
        assert facts(read(sample.content(sample.rows[::-1]))) == sample.expected, seed
        assert facts(read(sample.content(sample.rows[:cut]))) == sample.expected[:cut], seed


def test_any_table_reads_back_as_it_grows_with_a_restart_after_every_row():
    for seed in range(100):
        sample, rng = random_sample(seed), random.Random(seed)
        content, state, readings = sample.content(), None, []
        for size in [*sorted(rng.sample(range(len(content)), 8)), len(content)]:
            while True:
                follower = TrendFollower("growing", TableOptions(), state)
                reading = next(follower.read(BytesIO(content[:size])), None)
                state = json.loads(json.dumps(follower.save()))
                if reading is None:
                    break
                readings.append(reading)
        assert facts(readings) == sample.expected, seed


def test_a_damaged_table_gives_finite_readings_or_a_message(read):
    for seed in range(400):
        content, rng = bytearray(random_sample(seed).content()), random.Random(seed)
        for _ in range(rng.randint(1, 20)):
            at = rng.randrange(len(content))
            content[at : at + rng.randrange(3)] = rng.choices(b'0123456789,;.:/-+"#e \t\n\0\xff', k=rng.randrange(4))
        try:
            readings = read(bytes(content))
        except InputError:
            continue
        for reading in readings:
            assert reading.problem or (abs(reading.value) < 1e30 and abs(reading.time_s) < 1e12), seed


ODD_CELLS = [
    "",
    "nan",
    "-9999",
    "1_0",
    "1e31",
    "2 g",
    '"1,5"',
    "20250314",
    "2025-10-26 02:00",
    "2025-10-26T02:00Z",
    "1,2",
]


@pytest.mark.parametrize("options", [{}, {"time_zone": "Europe/Berlin"}, {"missing": 7}], ids=str)
def test_the_quick_way_through_plain_rows_reads_as_a_follower_does(read, options):
    for seed in range(6):
        rng, form = random.Random(seed), "%Y-%m-%d %H:%M" + ["", "Z", "+02:00"][seed % 3]
        start = datetime(2025, 10, 24)
        rows = [[f"{start + timedelta(minutes=10 * n):{form}}", f"{n % 200}.5", f"{n % 300}", "9"] for n in range(520)]
        for row in rng.sample(rows[40:], 2):
            row[rng.randrange(4)] = rng.choice(ODD_CELLS)
        content = ("time,rms (°F),rpm,ambient (°C)\n" + "".join(",".join(row) + "\n" for row in rows)).encode()
        follower = TrendFollower("log", TableOptions(row_order="file", **options))
        assert read(content, row_order="file", **options) == list(follower.read(BytesIO(content))), seed
