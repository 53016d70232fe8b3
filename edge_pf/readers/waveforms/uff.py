"""Time histories in the Universal File Format's dataset 58, as text or binary."""

import io
from typing import BinaryIO

import numpy as np

from edge_pf.errors import InputError, needs_extra
from edge_pf.readers.cells.names import Column
from edge_pf.readers.waveforms.file_times import time_in_text
from edge_pf.readers.waveforms.recording import Request, rate_from_times
from edge_pf.vibration import Waveform

_SHARE_OF_LIMIT = 0.25  # pyuff holds the file several times over
_FUNCTION = 58
_TIME_RESPONSES = (0, 1)  # "general or unknown" is what many analysers write
_FREQUENCY = 18


def read_uff(file: BinaryIO, request: Request) -> Waveform:
    with needs_extra("formats"):
        import pyuff
    request.require_size(file.seek(0, io.SEEK_END), _SHARE_OF_LIMIT)
    universal = pyuff.UFF(file.name)
    sets = [universal.read_sets(int(index)) for index in np.flatnonzero(universal.get_set_types() == _FUNCTION)]
    histories = [
        each
        for each in sets
        if each["func_type"] in _TIME_RESPONSES
        and each["abscissa_spec_data_type"] != _FREQUENCY
        and np.isrealobj(each["data"])
    ]
    if not histories:
        raise InputError("it holds no time history (dataset 58)")
    labels = ("rsp_ent_name", "ordinate_axis_lab")
    columns = [Column(index, each["id1"], tuple(each[name] for name in labels)) for index, each in enumerate(histories)]
    pulses = request.choose_tachometer(columns)
    signal = request.choose(columns, [column for column in columns if column != pulses])
    history = histories[signal.index]
    request.require_room(len(history["data"]))
    if len(history["data"]) < history["num_pts"]:
        raise InputError(f"it is cut off: it has {len(history['data']):,} of its {history['num_pts']:,} samples")
    unit = history["ordinate_axis_units_lab"]
    return Waveform(
        np.array(history["data"][: history["num_pts"]], np.float64),
        rate_from_times(np.asarray(history["x"], np.float64)),
        None if unit.upper() in ("", "NONE") else unit,
        time_s=time_in_text(history["id3"], request.options),
        name=str(signal),
        tachometer=np.array(histories[pulses.index]["data"], np.float64) if pulses else None,
    )
