"""Loads a file's arrays with another party's library, as a program of its own: `loader.py FORMAT MOST_BYTES < FILE`.

One wrong byte can crash such a library, which would stop a gateway at every start; and a gateway would keep the
library's memory for good. It imports nothing of edge-pf, so that it starts quickly. The answer is pickled: the arrays
by name, and what the file says of single signals. It is None for a file that is too large.
"""

import pickle
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

Loaded = tuple[dict[str, Any], dict[str, dict[str, Any]]] | None


def load_matlab(file: BinaryIO, most_bytes: int) -> Loaded:
    """Loads a MATLAB file, whose size was checked before."""
    import scipy.io

    return dict(_leaves("", scipy.io.loadmat(file, simplify_cells=True))), {}


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every variable, with the fields of structures named as in MATLAB: `bearing.gs`."""
    if isinstance(value, dict):
        for field, inner in value.items():
            if not field.startswith("__"):
                yield from _leaves(f"{name}.{field}" if name else field, inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        for number, inner in enumerate(value, 1):
            yield from _leaves(f"{name}({number})", inner)
    else:
        yield name, np.asarray(value)


def load_hdf5(file: BinaryIO, most_bytes: int) -> Loaded:
    """Loads a MATLAB file saved with -v7.3. Data that lies in other files is not read."""
    import h5py

    root, datasets = h5py.File(file), {}

    def visit(path: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or path.startswith("#") or node.external or node.is_virtual:
            return
        name = path.replace("/", ".")
        if h5py.check_ref_dtype(node.dtype) and node.size <= 1024:  # a cell array
            cells = (root[reference] for reference in node[...].flat if reference)
            datasets.update({f"{name}({n})": cell for n, cell in enumerate(cells, 1) if isinstance(cell, h5py.Dataset)})
        else:
            datasets[name] = node

    root.visititems(visit)
    plain = {
        name: each
        for name, each in datasets.items()
        if each.dtype.kind in "iuf" and not (each.attrs.get("MATLAB_empty") or each.external or each.is_virtual)
    }
    if sum(max(each.size, np.prod(each.chunks or 0)) * each.dtype.itemsize for each in plain.values()) > most_bytes:
        return None
    arrays = {name: np.asarray(each[...]).T for name, each in plain.items()}
    for name, each in plain.items():
        if each.attrs.get("MATLAB_class") in (b"char", "char"):
            arrays[name] = np.asarray(arrays[name].astype("<u2").tobytes().decode("utf-16-le", "replace"))
    return arrays, {}


def load_tdms(file: BinaryIO, most_bytes: int) -> Loaded:
    from nptdms import TdmsFile

    tdms = TdmsFile.open(file)
    if tdms.file_status.incomplete_final_segment:
        raise ValueError("its last segment is incomplete")
    channels = {f"{group.name}.{each.name}": each for group in tdms.groups() for each in group.channels()}
    if sum(len(channel) * channel.dtype.itemsize for channel in channels.values()) > most_bytes:
        return None
    arrays = {name: np.asarray(value) for each in (tdms, *tdms.groups()) for name, value in each.properties.items()}
    facts = {}
    for name, channel in channels.items():
        arrays[name], properties = channel[:], channel.properties
        step_s, start = properties.get("wf_increment"), properties.get("wf_start_time")
        facts[name] = {
            "rate_hz": 1 / step_s if step_s and step_s != 1 else None,  # 1 is LabVIEW's default
            "unit": properties.get("unit_string") or properties.get("NI_UnitDescription"),
            "time_s": None if start is None else float((start - np.datetime64(0, "s")) / np.timedelta64(1, "s")),
        }
    return arrays, facts


def load_parquet(file: BinaryIO, most_bytes: int) -> Loaded:
    from pyarrow import parquet, types

    table = parquet.ParquetFile(file)
    names = [field.name for field in table.schema_arrow if types.is_primitive(field.type)]
    if table.metadata.num_rows * len(names) * 8 > most_bytes:
        return None
    columns = table.read(names, use_threads=False)
    return {name: columns[name].to_numpy() for name in names}, {}


if __name__ == "__main__":
    sys.stdin.buffer.seek(0)
    loaded = globals()[f"load_{sys.argv[1]}"](sys.stdin.buffer, int(sys.argv[2]))
    pickle.dump(loaded, sys.stdout.buffer, protocol=5)
