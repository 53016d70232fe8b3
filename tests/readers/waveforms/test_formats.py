import gzip
import random
import wave
import zipfile
from datetime import UTC, datetime, timedelta

import h5py
import nptdms
import numpy as np
import openpyxl
import pyarrow.parquet
import pytest
import pyuff
import scipy.io

from edge_pf.errors import InputError
from edge_pf.readers import TableOptions, read_waveform
from edge_pf.times import iso_time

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


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record"  # no extension: the content must tell


@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_its_signals_and_rate(path, form):
    write, second = WRITERS[form]
    write(path)
    first = read_waveform(path)
    assert first.rate_hz == 5000
    np.testing.assert_allclose(first.samples, SAMPLES, atol=2e-5)
    np.testing.assert_allclose(read_waveform(path, second).samples, OTHER, atol=2e-5)
    with pytest.raises(InputError, match="record: no signal 'z'; there are "):
        read_waveform(path, "z")
    with pytest.raises(InputError, match="shorter records"):
        read_waveform(path, most_samples=1000)


@pytest.mark.parametrize("form", WRITERS)
def test_a_damaged_file_gives_finite_samples_or_a_message(path, form):
    WRITERS[form][0](path)
    whole, rng = path.read_bytes(), random.Random(0)
    for _ in range(3 if form.startswith(("mat", "tdms", "parquet")) else 25):  # each of those costs a process
        content = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        content[rng.randrange(min(len(content), 200))] = rng.randrange(256)
        path.write_bytes(content)
        try:
            assert np.isfinite(read_waveform(path).samples).all()
        except InputError as error:
            assert str(error).startswith(str(path))


def test_a_wav_that_is_cut_off_says_so(path):
    write_wav(path, 2)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut off: it has 4,700 of its 4,800 bytes"):
        read_waveform(path)


@pytest.mark.parametrize("riff_size", [0, 36])
def test_a_wav_whose_sizes_were_never_written_is_read_to_its_end(path, riff_size):
    write_wav(path, 2)
    content = path.read_bytes()
    path.write_bytes(b"RIFF" + riff_size.to_bytes(4, "little") + content[8:40] + bytes(4) + content[44:-1])
    np.testing.assert_allclose(read_waveform(path).samples, SAMPLES[:-1], atol=2e-5)


@pytest.mark.parametrize(
    ("form", "details"),
    [
        ("mat 7.3", ("g", 1500, None)),
        ("tdms", ("g", 1500, START.timestamp())),
        ("parquet", (None, None, START.timestamp())),
        ("lvm", ("g", None, START.timestamp())),
    ],
)
def test_a_format_gives_its_unit_speed_and_time(path, form, details):
    WRITERS[form][0](path)
    waveform = read_waveform(path)
    assert (waveform.unit, waveform.rpm, waveform.time_s) == details


@pytest.mark.parametrize(
    "content",
    [
        labview("\t{x}\t{y}"),
        labview(step="0.000199"),
        labview().replace(".", ","),
        labview().replace("\t", ",").replace("Tab", "Comma"),
        labview().replace("\n0.120000", "\n\nChannels\t2\nX0\t1.2E-1\t1.2E-1\n***End_of_Header***\n0.120000"),
    ],
    ids=["no times", "rounded step", "decimal commas", "commas", "two segments"],
)
def test_labview_text_in_each_of_its_forms(path, content):
    path.write_text(content)
    waveform = read_waveform(path)
    assert (waveform.rate_hz, list(waveform.samples)) == (5000, list(SAMPLES))


@pytest.mark.parametrize("form", ["npz", "mat 7.3", "parquet", "gzip"])
def test_a_small_file_that_unpacks_to_a_large_one_is_refused(path, form):
    zeros = np.zeros(100_000)
    with path.open("w+b") as file:
        if form == "npz":
            np.savez_compressed(file, x=SAMPLES, long=zeros)
        elif form == "parquet":
            pyarrow.parquet.write_table(pyarrow.table({"x": zeros}), file)
        elif form == "gzip":
            file.write(gzip.compress(zeros.tobytes()))
    if form == "mat 7.3":
        write_matlab_73(path)
        with h5py.File(path, "r+") as file:
            file.create_dataset("long", data=zeros, compression="gzip")
    with pytest.raises(InputError, match=r"(larger|more) than 0.064 MB"):
        read_waveform(path, most_samples=2000)


def test_a_tachometer_and_the_course_of_the_speed_come_along(path):
    path.write_text(text("t,Tacho,x,rpm\n", "{t},{y},{x},").replace(",\n", ",1500\n", 2))
    waveform = read_waveform(path)
    assert (waveform.name, list(waveform.tachometer), list(waveform.rpms)) == ("x", list(OTHER), [1500, 1500])
    with path.open("wb") as file:
        np.savez(file, tach=TIME_S[::100], x=SAMPLES, rpm=[1400, 1600])
    waveform = read_waveform(path)
    assert (waveform.name, len(waveform.tachometer), waveform.rpm) == ("x", 12, 1500)
    write_wav(path, 3)
    waveform = read_waveform(path, tachometer="1")
    np.testing.assert_allclose([waveform.tachometer, waveform.samples], [SAMPLES, OTHER], atol=2e-5)


def test_a_wav_of_bytes_has_no_sign(path):
    write_wav(path, 1)
    np.testing.assert_allclose(read_waveform(path).samples, SAMPLES, atol=0.004)


def test_matlab_and_uff_give_their_details(path, tmp_path):
    WRITERS["mat"][0](path)
    assert (read_waveform(path).unit, read_waveform(path).rpm) == ("g", 1500)
    write_uff(other := tmp_path / "other", 0)
    assert (read_waveform(other).unit, read_waveform(other).time_s) == ("g", START.timestamp())


def test_a_small_matlab_file_that_unpacks_to_a_large_one_is_refused(path):
    scipy.io.savemat(path, {"short": SAMPLES, "long": np.zeros(100_000)}, appendmat=False, do_compression=True)
    with pytest.raises(InputError, match="larger than"):
        read_waveform(path, "short", most_samples=2000)


def test_a_matlab_file_that_crashes_scipy_is_only_refused(path):
    scipy.io.savemat(path, {"x": SAMPLES}, appendmat=False)
    content = bytearray(path.read_bytes())
    content[content.index(SAMPLES.tobytes()) - 8] = 0  # the type of the samples
    path.write_bytes(content)
    with pytest.raises(InputError, match="not a readable MATLAB file"):
        read_waveform(path)


def test_a_pickle_is_not_run(path):
    write_npy(path, np.array([{}], object))
    with pytest.raises(InputError, match=r"not a readable .npy"):
        read_waveform(path)


@pytest.mark.parametrize(
    ("top", "row", "facts"),
    [
        ("", "{x}", {}),
        ("", "{x},", {}),
        ("", "{x}\t{y}", {}),
        ("", "  {x}   {y}", {}),
        ("", "{n},{x}", {}),
        ("", "{t:.6f},{x}", {"rate_hz": 5000}),
        ("", "9;39;59;{us};{x};{y}", {"rate_hz": 5000}),
        ("Acceleration [m/s²]\n", "{x}", {"unit": "m/s²"}),
        ("sample,acc_g\n", "{n},{x}", {"unit": "g"}),
        ("Time (ms);RPM;X (g)\n", "{ms};1500;{x}", {"rate_hz": 5000, "rpm": 1500, "unit": "g"}),
        ("timestamp,x\n", "{at},{x}", {"rate_hz": 5000, "time_s": START.timestamp()}),
        ("Zeit (ms);Drehzahl (1/min);X\n", "{ms};1500;{x}", {"rate_hz": 5000, "rpm": 1500}),
        ("# Sample rate: 5 kHz\n# Speed = 1500 rpm\n", "{x}", {"rate_hz": 5000, "rpm": 1500}),
        ("Rated speed: 1800 rpm\nRPM: 750.000\nfs (kHz): 5.000\n", "{x}", {"rate_hz": 5000, "rpm": 750}),
        ("Sample rate: 5 lines\ndt: 0.2 ms\n", "{x}", {"rate_hz": 5000}),
        ("timeMs,x\n", "{ms},{x}", {"rate_hz": 5000}),
        ("Sample rate (Hz),5000\nRPM,1500\n", "{x},{y}", {"rate_hz": 5000, "rpm": 1500}),
        ("fs,5000\n\nx,y\ng,g\n", "{x},{y}", {"rate_hz": 5000, "unit": "g"}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_with_or_without_a_header(path, top, row, facts, encoding):
    path.write_text(text(top, row), encoding, newline="\r\n")
    waveform = read_waveform(path)
    np.testing.assert_array_equal(waveform.samples, SAMPLES)
    known = {name: value for name in ("rate_hz", "rpm", "unit", "time_s") if (value := getattr(waveform, name))}
    assert known == pytest.approx(facts, abs=0.01)


@pytest.mark.parametrize("row", ["{x}", "{x};{y}", "{x}\t{y}"])
def test_text_with_decimal_commas(path, row):
    path.write_text(text("", row).replace(".", ","))
    np.testing.assert_array_equal(read_waveform(path).samples, SAMPLES)


def test_text_with_all_samples_in_one_row(path):
    path.write_text(",".join(map(str, SAMPLES)))
    np.testing.assert_array_equal(read_waveform(path).samples, SAMPLES)


def test_times_with_a_gap_give_no_rate(path):
    np.savetxt(path, np.column_stack([TIME_S + (TIME_S > 0.1), SAMPLES]), header="time x")
    assert read_waveform(path).rate_hz is None


@pytest.mark.parametrize(
    ("cell", "message"),
    [("oops", "line 1201: .*'oops'"), ("nan", "sample 1,201 .* is nan"), ("-9999", "sample 1,201 .* is -9999")],
)
def test_a_bad_sample_is_named(path, cell, message):
    path.write_text(text("", "{x}") + cell + "\n")
    with pytest.raises(InputError, match=message):
        read_waveform(path)


def test_a_converters_counts_may_end_at_a_stand_in(path):
    path.write_text("\n".join(map(str, [-32768, 9999, 20_000, -5, 32767] * 10)))
    assert read_waveform(path).samples.max() == 32767


@pytest.mark.parametrize(
    "name",
    [
        *("hss_2025-03-14_03-09-26_PM.wav", "hss 2025-03-14 at 15.09.26.wav", "hss_2025-03-14_ch1_150926.wav"),
        *("20250314_150926000123.wav", "2025-03-14T100926-0500.wav", "2025-03-14_150926-0100.wav"),
        *("2025.03.14.15.09.26", "data-20250314T150926Z.mat", "t07_hss_2025-03-14_15-09-26.csv", "20250314150926.wav"),
        *("14.03.2025 15.09.26.txt", "03-14-2025_150926.csv", "14-Mar-2025_15h09m26s", "hss_1741964966.npy"),
        *("sn12345678_2025_03_14__15_09_26_000.wav", "2025-03-14T16:09:26+01:00"),
    ],
)
def test_the_time_comes_from_the_name(tmp_path, name):
    write_wav(tmp_path / name, 2)
    assert read_waveform(tmp_path / name).time_s == START.timestamp()


@pytest.mark.parametrize(
    ("name", "rpm", "time"),
    [
        ("hss_1500_rpm_2025-03-14_1030", 1500, "2025-03-14T10:30:00Z"),
        ("2025-03-14_1030_rpm_1500", 1500, "2025-03-14T10:30:00Z"),
        ("2025-03-14_1500_rpm", 1500, "2025-03-14T00:00:00Z"),
        ("2025-03-14 9.30.00 rpm=1500", 1500, "2025-03-14T09:30:00Z"),
        ("hss_1500_RPM_01", 1500, None),
        ("ch1_rpm_1500", 1500, None),
        ("hss_1480,5rpm", 1480.5, None),
        ("hss_2_rpm_1500", None, None),
        ("SN1234567890_0001", None, None),
    ],
)
def test_a_names_numbers_are_not_taken_for_one_another(tmp_path, name, rpm, time):
    write_wav(tmp_path / f"{name}.wav", 2)
    waveform = read_waveform(tmp_path / f"{name}.wav")
    assert (waveform.rpm, waveform.time_s and iso_time(waveform.time_s)) == (rpm, time)


def test_a_bare_date_in_the_name_yields_to_the_time_inside(tmp_path):
    (path := tmp_path / "2025-03-14.csv").write_text(text("timestamp,x\n", "{at},{x}"))
    assert read_waveform(path).time_s == START.timestamp()


def test_names_give_speeds_and_take_options(tmp_path):
    write_wav(path := tmp_path / "03-04-2025_1500rpm.wav", 2)
    with pytest.raises(InputError, match="--date-order"):
        read_waveform(path)
    waveform = read_waveform(path, options=TableOptions(date_order="dmy", time_zone="+01:00"))
    assert (waveform.rpm, waveform.time_s) == (1500, datetime(2025, 4, 2, 23, tzinfo=UTC).timestamp())


@pytest.mark.parametrize(
    ("name", "count", "first", "rate_hz"),
    [
        ("formats/2004.02.12.10.32.39", 20_480, -0.049, None),
        ("formats/femto_comma.csv", 2560, 0.552, 25_600),
        ("formats/femto_semicolon.csv", 2560, 0.065, 25_600),
        ("formats/Sample_UFF58b_bin.uff", 79_292, -0.01475526, 65_536),
        ("formats/time-history-not-all-columns-filled.uff", 13, -3.81956, 20_000),
        ("waveforms/IR007_0.mat", 121_265, -0.0830044, None),
        ("waveforms/InnerRaceFault_vload_2.mat", 146_484, 0.5449125, 48_828),
    ],
)
def test_real_files_read_with_no_options(real_data, name, count, first, rate_hz):
    waveform = read_waveform(real_data / name)
    found = (len(waveform.samples), waveform.samples[0], waveform.rate_hz)
    assert found == (count, pytest.approx(first), rate_hz and pytest.approx(rate_hz, rel=1e-4))
