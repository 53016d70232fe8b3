"""The followed file. Each test runs twice: once with one source, and once with a restart before every poll."""

import json
import os
import shutil

import pytest

from edge_pf.errors import InputError
from edge_pf.gateway.sources.files import followed_file
from edge_pf.gateway.sources.files.csv_file import CsvSpec
from edge_pf.readers import TableOptions, TrendFollower

HEADER = "time,rms\n"
# What the first release stored after rows(1, 2, 3).
RELEASED_POSITION = """
{"follower": {"version": 1, "position": [29, 4], "layout": {"encoding": "utf-8", "separator": ",", "header": [["time",
"rms"]], "above": ["time,rms"], "width": 2, "start": [9, 1]}, "learned": {"number_styles": {}, "time_form": "s",
"date_order": null, "last_time_s": 1800.0}}, "fingerprint": "72b12047976e9368", "inode": 1, "first_row":
"58a359ed6e1cbb58", "last_row": "81e569167bea5d58", "last_s": 1800.0}
"""


def rows(*values):
    return "".join(f"{600 * value},{value}\n" for value in values)


class Followed:
    def __init__(self, path, restarting):
        self.path, self.spec = path, CsvSpec(path, TableOptions(column="rms"))
        self._restarting, self._position, self._source = restarting, None, None

    def append(self, text, path=None):
        with (path or self.path).open("a") as file:
            file.write(text)

    def restart(self):
        self._source = self.spec.open({"hss": self.spec}, self._position)

    def values(self):
        """All that it gives until it has had nothing twice in a row."""
        values, empty_polls = [], 0
        while empty_polls < 2:
            if self._source is None or (self._restarting and not empty_polls):
                self.restart()
            batch = self._source.poll()
            empty_polls = 0 if batch else empty_polls + 1
            if batch:
                self._position = json.loads(json.dumps(batch.position))
                values += [reading.value for _, reading in batch.items]
        return values


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def file(request, tmp_path):
    followed = Followed(tmp_path / "hss.csv", request.param)
    followed.append(HEADER + rows(1, 2))
    assert followed.values() == [1, 2]
    return followed


def test_a_backlog_is_read_whole_and_once(file):
    file.append(rows(*range(3, 500)))
    assert file.values() == list(range(3, 500))
    assert file.values() == []


def test_the_source_says_which_columns_it_took(tmp_path):
    (path := tmp_path / "hss.csv").write_text("time,rms,power_kw\n0,1,900\n")
    spec = CsvSpec(path, TableOptions())
    source = spec.open({"hss": spec}, None)
    source.poll()
    assert str(source.taken) == "value: rms (no unit); speed: none; power: power_kw (kW); ambient: none"


def test_a_partial_line_waits_for_its_end(file):
    file.append("1800,0.12")
    assert file.values() == []
    file.append("34\n")
    assert file.values() == [0.1234]


@pytest.mark.parametrize("old_name", ["hss.csv.1", "2026-01-01.log"])
def test_rotation_loses_neither_the_old_files_last_rows_nor_the_new_files_first(file, old_name):
    file.append(rows(3, 4).rstrip())
    file.path.rename(file.path.with_name(old_name))
    file.append(HEADER + rows(5, 6, 7))
    assert file.values() == [3, 4, 5, 6, 7]


def test_a_writer_may_go_on_with_the_renamed_file_for_a_while(file):
    old = file.path.rename(file.path.with_name("hss.csv.1"))
    file.path.touch()
    file.append(rows(3), old)
    assert file.values() == [3]
    file.append(rows(4), old)
    file.append(HEADER + rows(5))
    assert file.values() == [4, 5]


def test_copy_and_truncate_loses_nothing_and_needs_no_new_header(file):
    file.append(rows(3))
    shutil.copy(file.path, file.path.with_name("hss.csv.1"))
    os.truncate(file.path, 0)
    file.append(rows(4, 5, 6, 7, 8))
    assert file.values() == [3, 4, 5, 6, 7, 8]


def test_a_file_rewritten_to_the_same_length_is_noticed(file):
    file.path.write_text(HEADER + rows(1, 3))
    os.utime(file.path, (1, 1))
    assert file.values()[-1] == 3


@pytest.mark.parametrize("kept", [(1, 2), (2,)], ids=["whole", "rolling"])
def test_an_export_that_is_written_anew_gives_only_its_new_rows(file, kept):
    draft = file.path.with_name("export.tmp")
    draft.write_text(HEADER + rows(*kept, 3, 4))
    draft.replace(file.path)
    assert file.values() == [3, 4]


def test_an_export_that_stalls_on_its_way_is_not_read_from_the_top(file):
    file.append(rows(3, 4))
    assert file.values() == [3, 4]
    file.path.write_text("")
    for part in (HEADER, rows(1), rows(2, 3)):
        file.append(part)
        assert file.values() == []
    file.append(rows(4, 5))
    assert file.values() == [5]


def test_a_rolling_export_is_waited_for_while_it_grows(tmp_path):
    file = Followed(tmp_path / "hss.csv", restarting=False)
    file.append(HEADER + rows(*range(1, 11)))
    assert len(file.values()) == 10
    file.path.write_text(HEADER)
    for value in range(2, 11):
        file.append(rows(value))
        assert file._source.poll() is None
    file.append(rows(11))
    assert file.values() == [11]


def test_a_new_file_whose_clock_was_set_back_is_read_from_the_top(file):
    file.path.write_text(HEADER + "0,7\n600,8\n")
    assert file.values() == [7, 8]


def test_an_export_that_never_gets_to_the_last_row_is_read_in_the_end(file, monkeypatch):
    monkeypatch.setattr(followed_file, "LONGEST_EXPORT_S", 0)
    file.path.write_text(HEADER + rows(1))
    assert file.values() == [1]


def test_a_header_repeated_in_the_file_is_not_a_reading(file):
    file.append(HEADER + rows(3))
    assert file.values() == [3]


def test_a_file_that_goes_missing_is_an_error_until_it_is_back(file):
    file.path.unlink()
    with pytest.raises(FileNotFoundError):
        file.values()
    file.append(HEADER + rows(3))
    assert file.values() == [3]


def test_a_new_file_without_the_column_is_an_error_and_is_read_once_corrected(file):
    file.path.write_text("time,peak\n" + rows(3, 4))
    with pytest.raises(InputError, match="rms"):
        file.values()
    file.path.write_text(HEADER + rows(3, 4))
    assert file.values() == [3, 4]


def test_a_pipe_is_refused_rather_than_waited_on(file):
    file.path.unlink()
    os.mkfifo(file.path)
    with pytest.raises(InputError, match="not an ordinary file"):
        file.values()


def test_another_column_in_the_config_applies_from_the_next_row(tmp_path):
    file = Followed(tmp_path / "hss.csv", restarting=True)
    file.append("time,rms,peak\n600,1,10\n")
    assert file.values() == [1]
    file.spec = CsvSpec(file.path, TableOptions(column="peak"))
    file.append("1200,2,20\n")
    assert file.values() == [20]


def test_an_overlapping_download_that_is_appended_gives_only_its_new_rows(file):
    file.append(rows(*range(3, 200)))
    assert file.values() == list(range(3, 200))
    file.append(HEADER + rows(*range(20, 203)))
    assert file.values() == [199, 200, 201, 202]  # the monitor skips a reading at the time of its last


def test_a_second_series_that_starts_later_is_a_problem_even_with_no_row_of_the_first(tmp_path):
    path = tmp_path / "hss.csv"
    path.write_text("time,turbine,rms\n" + "".join(f"{600 * row},T07,2\n" for row in range(5)))
    spec = CsvSpec(path, TableOptions())
    source = spec.open({"hss": spec}, None)
    assert source.poll().problem is None
    with path.open("a") as file:
        file.write("3000,T08,9\n")
    batch = source.poll()
    assert (batch.items, source.poll()) == ([], None)
    assert "turbine is 'T07', 'T08'" in batch.problem


def test_a_repeated_export_is_known_by_a_position_that_the_first_release_stored(tmp_path):
    followed = Followed(tmp_path / "hss.csv", restarting=True)
    followed.append(HEADER + rows(2, 3, 4))
    followed._position = json.loads(RELEASED_POSITION)
    assert followed.values() == [4]


def test_a_row_that_waits_for_its_power_is_given_although_the_file_does_not_change(tmp_path):
    (path := tmp_path / "hss.csv").write_text("time,tag,value\n0,rms,1\n7,power,100\n600,rms,2\n")
    clock_s = [601]
    follower = TrendFollower("hss.csv", TableOptions(where="tag=rms"), now_s=lambda: clock_s[0])
    file = followed_file.FollowedFile(path, lambda state: follower, None)
    assert ([each.value for each in file.read(9)], file.read(9)) == ([1], [])
    clock_s[0] = 620
    assert [each.value for each in file.read(9)] == [2]
