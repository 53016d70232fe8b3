"""Long trends stream in flat memory, and what is over the limits is refused at once."""

import json
import struct
import subprocess
import sys
import time

import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.readers import read_trend, read_waveform

ROWS = 5_000_000
STREAM = """
import json, os, sys, time
from edge_pf.readers import read_trend
resident_mb = []
for row, reading in enumerate(read_trend(sys.argv[1]), 1):
    assert reading.problem is None
    if row % 100_000 == 1:
        with open("/proc/self/statm") as statm:
            resident_mb.append(int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6)
print(json.dumps([row, resident_mb, time.process_time()]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_five_million_rows_stream_in_flat_memory(tmp_path, step):
    path = tmp_path / "trend.csv"
    with path.open("w") as file:
        file.write("time,rms,rpm\n")
        for seconds in np.array_split(np.arange(ROWS)[::step] * 10 + 1_700_000_000, 50):
            file.writelines(f"{moment}Z,2.3456,1500.2\n" for moment in seconds.astype("datetime64[s]").astype(str))
    output = subprocess.run([sys.executable, "-c", STREAM, path], check=True, capture_output=True).stdout
    path.unlink()
    rows, resident_mb, cpu_s = json.loads(output)
    print(f"{rows / cpu_s:,.0f} rows a second, {min(resident_mb):.1f} to {max(resident_mb):.1f} MB resident")
    assert rows == ROWS
    assert max(resident_mb) < min(60, resident_mb[0] + 3)


WAV = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 16000, 2, 16) + b"data\xff\xff\xff\xff"


@pytest.mark.parametrize(
    ("read", "start"),
    [
        (read_waveform, WAV),
        (read_waveform, b"\x93NUMPY"),
        (read_waveform, b"MATLAB 5.0 MAT-file"),
        (read_waveform, b"    -1\n    58\nname\n"),
        (read_waveform, b"0.123\n" * 2000),
        (lambda path: list(read_trend(path)), b"0.123,"),
    ],
    ids=["wav", "npy", "mat", "uff", "text", "trend on one line"],
)
def test_four_gigabytes_are_refused_at_once(tmp_path, read, start):
    import pyuff  # noqa: F401  (the time to import is not the time to refuse)
    import scipy.io  # noqa: F401

    with (tmp_path / "huge").open("wb") as file:
        file.write(start)
        file.truncate(4_000_000_000)
    start_s = time.process_time()
    with pytest.raises(InputError, match=r"more than|larger than"):
        read(tmp_path / "huge")
    print(f"refused in {(time.process_time() - start_s) * 1e3:.0f} ms")
    assert time.process_time() - start_s < 0.5
