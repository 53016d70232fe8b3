import errno
import json
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.gateway.config.section import Section
from edge_pf.gateway.sources.files import inbox
from edge_pf.gateway.sources.files.drop_folder import FolderSpec

NOISE = np.random.default_rng(0).standard_normal(2000)
UNIT = (NOISE - NOISE.mean()) / NOISE.std()


class Rig:
    """A folder, a source on it, and a clock that moves a second with each poll."""

    def __init__(self, folder):
        self.folder, self.now_s, self.position, self.problems = folder, 0.0, None, []

    def start(self, **channels):
        """Also a restart, from the position last stored."""
        sections = {name: Section({"path": "."} | keys, name, self.folder) for name, keys in channels.items()}
        specs = {name: FolderSpec.read(section) for name, section in sections.items()}
        self.source = next(iter(specs.values())).open(specs, self.position)

    def drop(self, name, rms):
        np.save(self.folder / name, rms * UNIT)

    def run(self, seconds, tidy=True):
        """The values given out, by channel; a problem in place of a value."""
        values = {}
        for _ in range(seconds):
            self.now_s += 1
            if batch := self.source.poll():
                self.position = json.loads(json.dumps(batch.position))
                self.problems += filter(None, [batch.problem])
                for channel, reading in batch.items:
                    values.setdefault(channel, []).append(reading.problem or round(reading.value, 3))
                if tidy:
                    self.source.stored()
        return values

    def listing(self):
        return sorted(str(path.relative_to(self.folder)) for path in self.folder.rglob("*") if path.is_file())


@pytest.fixture
def rig(tmp_path, monkeypatch):
    rig = Rig(tmp_path)
    monkeypatch.setattr(inbox, "time", SimpleNamespace(monotonic=lambda: rig.now_s, thread_time=lambda: 0.0))
    rig.start(hss={})
    return rig


def test_files_are_read_oldest_first_and_once_across_restarts(rig):
    rig.drop("b_2025-03-01.npy", 1)
    rig.drop("a_2025-03-02.npy", 2)
    assert rig.run(6) == {"hss": [1]}
    rig.start(hss={})
    assert rig.run(20) == {"hss": [2]}
    (rig.folder / "b_2025-03-01.npy").touch()
    rig.start(hss={})
    assert rig.run(20) == {}
    assert rig.listing() == ["a_2025-03-02.npy", "b_2025-03-01.npy"]


def test_a_stray_file_does_not_move_the_channels_clock(rig):
    (rig.folder / "notes.txt").write_text("Greased on Monday\n")
    rig.start(hss={"settle_s": 0})
    [(_, reading)] = rig.source.poll().items
    assert (reading.time_s, reading.value) == (None, None)


def test_the_position_stays_small_however_many_files_pile_up(rig):
    for number in range(300):
        rig.drop(f"{1_700_000_000 + number}.npy", number + 1)
    assert rig.run(400) == {"hss": list(range(1, 301))}
    assert len(json.dumps(rig.position)) < 10_000
    rig.start(hss={})
    assert rig.run(20) == {}
    rig.drop("2001-01-01.npy", 7)  # the recorder's clock was reset
    assert rig.run(20) == {"hss": [7]}


def test_a_growing_file_is_waited_for_and_holds_up_later_ones(rig):
    text = "".join(f"{value:.6f}\n" for value in UNIT)
    rig.drop("2025-03-02.npy", 2)
    for share in (0.2, 0.4, 0.6):
        (rig.folder / "2025-03-01.txt").write_text(text[: text.index("\n", int(share * len(text))) + 1])
        assert rig.run(4) == {}
    (rig.folder / "2025-03-01.txt").write_text(text[:-3])
    assert rig.run(40) == {}  # its last line is unfinished
    (rig.folder / "2025-03-01.txt").write_text(text)
    assert rig.run(10) == {"hss": [1, 2]}


def test_a_stalled_upload_gets_time_to_finish(rig):
    rig.drop("hss.npy", 1)
    whole = (rig.folder / "hss.npy").read_bytes()
    (rig.folder / "hss.npy").write_bytes(whole[:5000])
    assert rig.run(50) == {}
    (rig.folder / "hss.npy").write_bytes(whole)
    assert rig.run(10) == {"hss": [1]}


def test_a_file_that_never_stops_growing_holds_up_nothing_for_ever(rig):
    rig.drop("2025-03-02.npy", 2)
    values = {}
    for size in range(130):
        (rig.folder / "2025-03-01.log").write_text("x" * size)
        values |= rig.run(1)
    assert values == {"hss": [2]}


def test_a_bad_file_is_set_aside_with_its_reason_and_can_be_put_back(rig):
    (rig.folder / "2025-03-01.wav").write_bytes(b"RIFF0000WAVE")
    rig.drop("2025-03-02.npy", 2)
    reason = "it is cut off or damaged: this WAV has no samples"
    assert rig.run(70) == {"hss": [f"2025-03-01.wav: {reason}", 2]}
    assert rig.problems == [f"2025-03-01.wav is rejected: {reason}"]
    assert (rig.folder / "rejected/2025-03-01.wav.reason.txt").read_text() == reason + "\n"
    (rig.folder / "rejected/2025-03-01.wav").rename(rig.folder / "2025-03-01.wav")
    assert len(rig.run(70)["hss"]) == 1


def test_a_folder_that_cannot_be_written_still_gives_each_file_once(rig, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(Path, "mkdir", refuse)  # permissions would not stop root
    (rig.folder / "2025-03-01.wav").touch()
    rig.drop("2025-03-02.npy", 2)
    assert len(rig.run(70)["hss"]) == 2
    assert "cannot put files away (Read-only file system)" in rig.problems[-1]
    rig.start(hss={})
    assert rig.run(70) == {}


@pytest.mark.parametrize(("processed", "left"), [("move", ["processed/x(1).npy", "processed/x.npy"]), ("delete", [])])
def test_a_name_that_is_used_again_is_read_again_and_tidied(rig, processed, left):
    rig.start(hss={"processed": processed})
    for rms in (1, 2):
        rig.drop("x.npy", rms)
        os.utime(rig.folder / "x.npy", (rms * 1e9, rms * 1e9))
        assert rig.run(10) == {"hss": [rms]}
    assert rig.listing() == left


def test_a_power_cut_before_tidying_repeats_nothing(rig):
    rig.start(hss={"processed": "delete"})
    rig.drop("2025-03-01.npy", 1)
    assert rig.run(10, tidy=False) == {"hss": [1]}
    rig.start(hss={"processed": "delete"})
    rig.drop("2025-03-02.npy", 2)
    assert rig.run(10) == {"hss": [2]}
    assert rig.listing() == []


def test_one_file_feeds_several_channels(rig):
    np.save(rig.folder / "hss_1.npy", np.column_stack([UNIT, 2 * UNIT]))
    (rig.folder / "hss_2.npy.part").touch()
    rig.start(
        rms={},
        variance={"indicator": "variance", "signal": 2},
        absent={"signal": 3},
        other={"pattern": "ims_*"},
    )
    assert rig.run(70) == {"rms": [1], "variance": [4], "absent": ["hss_1.npy: no signal '3'; there are 1, 2"]}
    assert rig.listing() == ["hss_1.npy", "hss_2.npy.part"]


def test_a_clipped_record_and_a_missing_speed_are_reported(rig):
    rig.start(hss={"rate_hz": 5000, "outer_order": 3.5})
    np.save(rig.folder / "2025-03-01.npy", UNIT.clip(-1, 1))
    rig.drop("2025-03-02.npy", 2)
    assert rig.run(10) == {"hss": ["the waveform is clipped", 2]}
    assert rig.problems[-1] == "no diagnosis: the speed is not known"


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"indicator": "rsm"}, "one of rms"), ({"indicator": "outer_level"}, "outer_order"), ({"band_hz": 5}, "band_hz")],
)
def test_wrong_keys_are_refused_with_their_place(rig, keys, message):
    with pytest.raises(InputError, match=f"^hss: .*{message}"):
        rig.start(hss=keys)


def test_a_newer_position_is_refused(rig):
    rig.position = {"version": 2}
    with pytest.raises(InputError, match="newer edge-pf"):
        rig.start(hss={})
