"""One record of two signals, written in each format that the readers know."""

import wave
import zipfile
from datetime import UTC, datetime, timedelta

import h5py
import nptdms
import numpy as np
import openpyxl
import pyarrow.parquet
import pyuff
import scipy.io

SAMPLES = np.round(np.random.default_rng(0).uniform(-0.9, 0.9, 1200), 4)
OTHER = SAMPLES[::-1] / 2
TIME_S = np.arange(len(SAMPLES)) / 5000
START = datetime(2025, 3, 14, 15, 9, 26, tzinfo=UTC)


def text(top, row):
    rows = (
        row.format(x=x, y=y, n=n, t=t, ms=1000 * t, us=round(1e6 * t), at=(START + timedelta(seconds=t)).isoformat())
        for n, (x, y, t) in enumerate(zip(SAMPLES, OTHER, TIME_S, strict=True))
    )
    return top + "\n".join(rows) + "\n"


def write_wav(path, width):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 5000, 0, "NONE", ""))
        counts = np.round(np.column_stack([SAMPLES, OTHER]) * 2 ** (8 * width - 1)).astype("<i4") + 128 * (width == 1)
        file.writeframes(counts.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes())


def write_uff(path, binary):
    common = {
        "type": 58,
        "binary": binary,
        "func_type": 1,
        "abscissa_spacing": 1,
        "x": TIME_S,
        "id3": "14-Mar-25 15:09:26",
    }
    common |= {"rsp_node": 1, "rsp_dir": 1, "ref_node": 1, "ref_dir": 1, "orddenom_spec_data_type": 0}
    common |= {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "ordinate_axis_units_lab": "g"}
    for name, data in (("axial", SAMPLES), ("radial", OTHER)):
        pyuff.UFF(str(path)).write_sets(common | {"id1": name, "data": data}, mode="add")


def write_npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


def write_xlsx(path):
    book = openpyxl.Workbook()
    for row in [("time (s)", "x", "y"), *zip(TIME_S, SAMPLES, OTHER, strict=True)]:
        book.active.append(row)
    book.save(path)


def write_npz(path):
    with path.open("wb") as file:
        np.savez_compressed(file, x=SAMPLES, y=OTHER, fs=5000)


def write_matlab_73(path):
    """HDF5 behind MATLAB's header, with each variable as MATLAB stores it."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in {"rig/a": SAMPLES, "rig/b": OTHER, "rig/sr": 5000.0, "X1RPM": 1500.0}.items():
            file.create_dataset(name, data=np.atleast_2d(value), compression="gzip").attrs["MATLAB_class"] = b"double"
        file.create_dataset("rig/unit", data=np.array([[ord("g")]], "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


def write_tdms(path):
    properties = {"wf_increment": 1 / 5000, "unit_string": "g", "wf_start_time": np.datetime64("2025-03-14T15:09:26")}
    channels = [nptdms.ChannelObject("rig", name, data, properties) for name, data in (("x", SAMPLES), ("y", OTHER))]
    with nptdms.TdmsWriter(path) as file:
        file.write_segment([nptdms.RootObject({"rpm": 1500.0}), *channels])


def write_parquet(path):
    times = pyarrow.array([START + timedelta(seconds=time_s) for time_s in TIME_S])
    pyarrow.parquet.write_table(pyarrow.table({"t": times, "x": SAMPLES, "y": OTHER, "note": ["a"] * 1200}), path)


def labview(row="{t:.6f}\t{x}\t{y}", step="2.000000E-4"):
    details = "Date\t2025/03/14\t2025/03/14\nTime\t15:09:26\t15:09:26\nY_Unit_Label\tg\tV\nX_Dimension\tTime\tTime\n"
    top = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    return text(f"{top}{details}Delta_X\t{step}\t{step}\n***End_of_Header***\nX_Value\tx\ty\tComment\n", row)


def write_zipped_wav(path):
    write_wav(path, 2)
    content = path.read_bytes()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("record.wav", content)


MATLAB = {"rig": {"rate": 25, "sr": 5000, "a": SAMPLES, "b": OTHER, "unit": "g"}, "X1RPM": 1500, "note": "text"}
WRITERS = {  # each with the name of its second signal
    "wav16": (lambda path: write_wav(path, 2), "2"),
    "wav24": (lambda path: write_wav(path, 3), "2"),
    "wav32": (lambda path: write_wav(path, 4), "2"),
    "float32": (lambda path: scipy.io.wavfile.write(path, 5000, np.column_stack([SAMPLES, OTHER]).astype("f4")), "2"),
    "float64": (lambda path: scipy.io.wavfile.write(path, 5000, np.column_stack([SAMPLES, OTHER])), "2"),
    "npy columns": (lambda path: write_npy(path, np.column_stack([TIME_S, SAMPLES, OTHER])), "3"),
    "npy rows": (lambda path: write_npy(path, np.stack([TIME_S, SAMPLES, OTHER]).astype(">f8")), "3"),
    "npy fields": (lambda path: write_npy(path, np.rec.fromarrays([TIME_S, SAMPLES, OTHER], names="t,x,y")), "y"),
    "mat": (lambda path: scipy.io.savemat(path, MATLAB, appendmat=False), "rig.b"),
    "mat compressed": (lambda path: scipy.io.savemat(path, MATLAB, appendmat=False, do_compression=True), "b"),
    "mat 7.3": (write_matlab_73, "rig.b"),
    "npz": (write_npz, "y"),
    "tdms": (write_tdms, "y"),
    "parquet": (write_parquet, "y"),
    "lvm": (lambda path: path.write_text(labview()), "y"),
    "zipped wav": (write_zipped_wav, "2"),
    "uff": (lambda path: write_uff(path, 0), "radial"),
    "xlsx": (write_xlsx, "y"),
    "csv": (lambda path: path.write_text(text("t,x,y\n", "{t},{x},{y}")), "Y"),
}
