import gzip
import random

import h5py
import numpy as np
import pyarrow.parquet
import pytest
import scipy.io

from edge_pf.errors import InputError
from edge_pf.readers import read_waveform
from tests.support.waveform_files import (
    OTHER,
    SAMPLES,
    START,
    TIME_S,
    WRITERS,
    labview,
    text,
    write_matlab_73,
    write_npy,
    write_uff,
    write_wav,
)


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
