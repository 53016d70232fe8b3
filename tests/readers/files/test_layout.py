"""However a table was saved, it gives the same readings."""

import os
import threading
from datetime import date, datetime, time

import openpyxl
import pytest

from edge_pf.errors import InputError
from edge_pf.readers import read_trend
from edge_pf.readers.files.lines import LONGEST_LINE_BYTES
from edge_pf.readings import Reading

PLAIN = "time,rms\n0,1.5\n10,2.25\n"
ROWS = "0,1.5\n10,2.25\n"
EXPECTED = [Reading(0.0, 1.5), Reading(10.0, 2.25)]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(read, encoding, line_end):
    text = PLAIN.replace("rms", "Stärke (m/s²)").replace("\n", line_end)
    assert read(text.encode(encoding), column="stärke") == EXPECTED


@pytest.mark.parametrize(("name", "encoding"), [("Вибрация", "cp1251"), ("Prędkość", "cp1250"), ("振動", "cp932")])
def test_a_column_is_found_in_any_windows_code_page(read, name, encoding):
    text = f"time,other,{name}\n0,9,1.5\n10,9,2.25\n".encode(encoding)
    assert read(text, column=name) == read(text, column=name, encoding=encoding) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        PLAIN.rstrip(),
        "time;rms\n0;1,5\n10;2,25\n",
        "time\trms\n0\t1,5\n10\t2,25\n",
        "time|rms\n0|1.5\n10|2.25\n",
        "Time [s]   RMS [g]\n   0   1.5\n  10   2.25\n",
        "0,0 1,5\n10,0 2,25\n",
        'time,rms\n0,"1,5"\n10,"2,25"\n',
        '"time", "rms"\n"0", "1.5"\n"10", "2.25"\n',
        "sep=;\ntime;rms\n0;1.5\n10;2.25\n",
        "time,rms,\n0,1.5,\n\n  \n10,2.25,\n,,\n",
        ",time,rms\n0,0,1.5\n1,10,2.25\n",
        "rms,time\n1.5,0\n2.25,10\n",
        "Report, north site\n,\n" + PLAIN,
        "Site;North\nExported;2025-03-04 10:00\nTime;UTC\nRows;2\n\nTime;RMS\n0;1,5\n10;2,25\n",
        "Start,2025-03-04,Samples,400\n" + PLAIN,
        "2025-03-04\n" + PLAIN,
        "Turbine 7\n" + ROWS,
        "2025\n" + PLAIN,
        pytest.param(f"a{' ' * 400_000}b,c\n{PLAIN}", id="a very long title"),
        "Sensor,Serial,Rate\nHSS,12345,25600\n\n" + PLAIN,
        "T07,1970-01-01 00:00:00,1.5\nT07,1970-01-01 00:00:10,2.25\n",
        "time rms\n1970-01-01 00:00:00 1.5\n1970-01-01 00:00:10 2.25\n",
        "time,rms\n0 days 00:00:00,1.5\n0 days 00:00:10,2.25\n",
        "| time | rms |\n|---|---|\n| 0 | 1.5 |\n| 10 | 2.25 |\n",
        "# exported 2025-03-04, by us\n# time,rms\n" + ROWS,
        "```csv\n" + PLAIN + "```\n",
        "time,rms\ns,m/s²\n" + ROWS,
        "time,rms\n,-\n" + ROWS,
        "time,rms\n[s],[1]\n----,----\n" + ROWS,
        "time,rms\ns,mm/s\nTime of the sample,High speed shaft\n" + ROWS,
        "time,rms\nElapsed,High speed shaft\ns,mm/s\n" + ROWS,
        "time,rms\n0,1.5 mm/s\n10,2.25 mm/s\n",
        "time;rms\n0;1,5g\n10;2,25g\n",
        "time,rms\n0,1500 µm/s\n10,2.25 mm/s\n",
        "time,x\n0,1.5 m/s²\n10,2.25 m/s2\n",
        "time,x,range\n0,1.5,10 g\n10,2.25,10 g\n",
        "time,10 Hz\n" + ROWS,
        "LabVIEW Measurement\t\nDelta_X\t10\n***End_of_Header***\nX_Value\tx\tComment\n0\t1.5\n10\t2.25\n",
        "Details,Values\n" + PLAIN,
        "time,HSS,\n,rms,peak\n0,1.5,9\n10,2.25,9\n",
        '"TOA5","CR1000","CR1000","1234","5"\n"TIMESTAMP","RECORD","rms"\n"TS","RN","g"\n"","","Avg"\n0,1,1.5\n10,2,2.25',
        'time,"RMS\n(g)",note\n0,1.5,"two\nlines; or\nthree"\n10,2.25,\n',
        'time,rms,note\n0,1.5,"a stray quote\n10,2.25,"another\n',
        "turbine,time,rms\nT07,0,1.5\nT07,10,2.25\n",
        "time,rms\n0,1.5,a remark\n10,2.25\n",
        PLAIN + "Total,3.75\nAverage,1.875\n",
        "time,rms\n0,1.5\n\ufefftime,rms\n10,2.25\n",
        "time,rms\n0,1.5\nRMS,peak,Time\n2.25,9,10\n",
        "time,rms\n0,1.5\n\0\0\0\00010,2.25\n\x1a",
    ],
)
def test_a_table_reads_the_same_however_it_is_laid_out(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize("header", ["time,rms\n", ""])
@pytest.mark.parametrize("row", ["0,", "0,NaN", "0,oops", "oops,1.5", ",1.5", "NaN,NaN", "#N/A,#N/A", "-,-", "0,-"])
def test_a_bad_first_row_is_neither_a_header_nor_lost(read, header, row):
    first, *rest = read(f"{header}{row}\n20,1.5\n30,2.5\n")
    assert first.problem
    assert rest == [Reading(20.0, 1.5), Reading(30.0, 2.5)]


def test_names_units_and_descriptions_above_an_unnamed_time(read):
    text = '" ","Gen temp","HSS vib"\n" ","DEG F","mm/s"\n" ","Generator","High speed"\n"1970-01-01 00:00",150,1.5\n'
    assert read(text) == read(text, column="hss vib") == read(text, column="high speed") == EXPECTED[:1]


def test_dates_as_javascript_prints_them_are_not_split_at_their_spaces(read):
    rows = (f"Thu Jan 01 1970 01:00:{n:02} GMT+0100 (Central European Standard Time),1.5\n" for n in range(50))
    assert read("when,rms\n" + "".join(rows)) == [Reading(n, 1.5) for n in range(50)]


def test_a_long_run_of_empty_readings_at_the_top_is_kept(read):
    readings = read("time,rms\n" + "".join(f"{k},\n" for k in range(500)) + "500,1.5\n")
    assert [reading.value for reading in readings] == [None] * 500 + [1.5]


def test_unquoted_decimal_commas_between_commas_are_not_misread(read):
    [reading] = read("time,rms\n2025-03-04T10:00Z,1,5\n")
    assert (reading.value, reading.problem) == (None, "the row has 3 cells, not 2")


def test_spaces_inside_unreadable_cells_are_not_taken_for_separators(read):
    assert [reading.problem for reading in read("time,rms\n0 to 10 s,1\n")] == ["not a time: '0 to 10 s'"]


def test_an_overlong_line_costs_only_its_own_row(read):
    first, overlong, last = read(f"time,rms\n0,1.5\n{'x' * 3 * LONGEST_LINE_BYTES}\n10,2.25\n")
    assert [first, last] == EXPECTED
    assert "more than 1 MB" in overlong.problem


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no data rows"),
        (b"time,rms\n", "no data rows"),
        (bytes(range(256)), "binary"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04 cut off", "not a readable .xlsx"),
        (b"1," * LONGEST_LINE_BYTES, "more than 1 MB"),
        (b"words\n" * 500, "first 200 lines"),
    ],
    ids=lambda value: str(value[:12]),
)
def test_what_is_not_a_table_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"trend.csv: .*{message}"):
        read(content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            list(read_trend(path))


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[PLAIN], daemon=True).start()
    assert list(read_trend(pipe)) == EXPECTED


def test_a_workbook_is_read_from_its_first_sheet_with_data(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover page"])
    for row in (["Report"], [], ["Date", "Time", "RMS\n(g)"], [date(1970, 1, 1), time(0), 1.5]):
        (book["HSS"] if "HSS" in book else book.create_sheet("HSS")).append(row)
    book["HSS"].append([date(1970, 1, 1), time(0, 0, 10), 2.25])
    other = book.create_sheet("IMS")
    for row in (["time", "rms", "note"], [datetime(1970, 1, 2), 1.234, "1,5"], [datetime(1970, 1, 3), "#N/A"]):
        other.append(row)
    book.save(tmp_path / "book.xlsx")
    content = (tmp_path / "book.xlsx").read_bytes()
    assert read(content) == EXPECTED
    assert [(each.time_s, each.value) for each in read(content, sheet="ims")] == [(86400, 1.234), (172800, None)]
    with pytest.raises(InputError, match="no sheet 'LSS'; there are 'Sheet', 'HSS', 'IMS'"):
        read(content, sheet="LSS")


@pytest.mark.parametrize(
    "header",
    [
        "rms,power",
        "rms,power,",
        "rms,power,\nmm/s,kW,\nAvg,Avg,",
        "T01,T01,\nrms,power,\nmm/s,kW,",
        "T01,T01,\nrms,power,\nmm/s,kW,time",
        "rms,power,\nmm/s,kW,\nGearbox vibration,Active power,",
    ],
)
@pytest.mark.parametrize("time", ["1970-01-02 00:0{}", "1970-01-02,00:0{}"])
def test_a_last_time_column_needs_no_name(read, header, time):
    text = f"{header}\n1.5,900,{time.format(0)}\n2.25,950,{time.format(1)}\n"
    expected = [Reading(86_400.0, 1.5, power=900.0), Reading(86_460.0, 2.25, power=950.0)]
    assert read(text) == read(text, column="rms") == expected


def test_a_row_of_units_may_be_the_one_that_names_the_time(read):
    text = ",T01,T01\n,rms,power\ntime,mm/s,kW\n0,1.5,900\n"
    assert read(text, column="rms") == [Reading(0.0, 1.5, power=900.0)]
