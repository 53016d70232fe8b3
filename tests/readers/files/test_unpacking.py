"""A table reads the same whether it is packed, or in a binary format."""

import bz2
import gzip
import zipfile
from datetime import UTC, datetime
from io import BytesIO

import nptdms
import numpy as np
import pyarrow.parquet
import pytest

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, TrendFollower
from edge_pf.readers.files.unpacking import open_unpacked
from edge_pf.readings import Reading

PLAIN = b"time,rms\n2025-03-14T00:00Z,1.234\n2025-03-14T00:10Z,2.25\n"
START_S = datetime(2025, 3, 14, tzinfo=UTC).timestamp()
TIMES = np.array(["2025-03-14T00:00", "2025-03-14T00:10"], "M8[ns]")
VALUES = np.array([1.234, 2.25], np.float32)
EXPECTED = [Reading(START_S, 1.234), Reading(START_S + 600, 2.25)]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pyarrow.table(columns), content := BytesIO())
    return content.getvalue()


def tdms(*channels):
    with nptdms.TdmsWriter(content := BytesIO()) as file:
        file.write_segment([nptdms.ChannelObject(*channel) for channel in channels])
        return content.getvalue()


def npz(**arrays):
    np.savez(content := BytesIO(), **arrays)
    return content.getvalue()


FORMS = {
    "gzip": gzip.compress(PLAIN),
    "gzip in parts": gzip.compress(PLAIN[:20]) + gzip.compress(PLAIN[20:]),
    "bzip2": bz2.compress(PLAIN),
    "zip": zipped({"export/hss.csv": PLAIN}),
    "zip with extras": zipped({"a/": "", "__MACOSX/._a.csv": "x", "README.txt": "x", "a.csv": PLAIN}),
    "gzip in a zip": zipped({"a.csv.gz": gzip.compress(PLAIN)}),
    "parquet": parquet(time=TIMES, rms=VALUES, tags=[[1], [2]], note=["1,5", None]),
    "parquet with a zone": parquet(at=pyarrow.array(TIMES).cast(pyarrow.timestamp("ns", "+02:00")), rms=VALUES),
    "tdms": tdms(("log", "Stamp", TIMES), ("log", "rms", VALUES)),
    "tdms waveform": tdms(
        (
            "log",
            "rms",
            VALUES,
            {"wf_increment": 600.0, "wf_start_offset": 0.0, "wf_start_time": TIMES[0].astype("M8[us]")},
        )
    ),
    "npz": npz(time=TIMES, rms=VALUES, rate=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_plain_files_readings(read, form):
    assert read(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("form", FORMS)
def test_a_file_that_is_cut_off_is_refused(read, form):
    with pytest.raises(InputError, match=r"trend\.csv: "):
        read(FORMS[form][: len(FORMS[form]) // 4 * 3 if "tdms" not in form else 40])


@pytest.mark.parametrize("form", ["gzip", "zip", "parquet", "tdms"])
def test_it_cannot_be_followed(form):
    with pytest.raises(InputError, match="cannot be followed"):
        list(TrendFollower("log", TableOptions()).read(BytesIO(FORMS[form])))


def test_a_long_parquet_table_with_gaps_and_marks(read):
    content = parquet(tag=["a", "b", "a", "a"], t=[0, 0, 10, 20], v=[1.5, 9, None, 9], valid=[True, True, True, False])
    assert [(each.time_s, each.value) for each in read(content, where="tag=a")] == [(0, 1.5), (10, None), (20, None)]


def test_a_tdms_group_is_chosen_as_a_sheet_is(read):
    content = tdms(*((group, name, data) for group in "ab" for name, data in (("time", TIMES), ("rms", VALUES))))
    with pytest.raises(InputError, match=r"choose a group with --sheet .* 'a', 'b'"):
        read(content)
    assert read(content, sheet="b") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), r"2 files, not one \('a.csv', 'b.csv'\)"),
        (zipped({"a.csv": PLAIN}, zipfile.ZIP_LZMA), "rare method"),
        (zipped({"mimetype": "x", "content.xml": "x"}), "OpenDocument"),
        (b"\xfd7zXZ\0", "unpack it first"),
    ],
    ids=["two tables", "lzma", "ods", "xz"],
)
def test_another_archive_is_refused_with_advice(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: gzip.compress(data) + gzip.compress(b""),
        bz2.compress,
        lambda data: zipped({"a.csv": data}),
    ],
)
def test_unpacking_stops_at_the_limit(tmp_path, pack):
    (path := tmp_path / "packed").write_bytes(pack(bytes(3_000_000)))
    with pytest.raises(InputError, match="unpacks to more than 2 MB"), open_unpacked(path, 2_000_000):
        pass
