"""Loading a model file, checking it, and running it."""

import hashlib
import json
import os
from dataclasses import fields
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge_pf.anfis import signature
from edge_pf.anfis.network import Anfis, Array
from edge_pf.anfis.signature import COURSE, INCREMENT, LAGS, LOG_DAYS, LOG_LIFE, REACHED, TREND, WIDTHS
from edge_pf.errors import InputError
from edge_pf.filters import AnfisModel

LARGEST_MODEL_BYTES = 16 * 2**20
MOST_LIFE_VALUES = 1000
PROBE_ROWS = 64
KERNEL_TOLERANCE = 1e-4
LARGEST_OUTPUT = 30.0  # of either network; both give logarithms


def load_model(path: str | os.PathLike[str] | None = None) -> "Model":
    """The model in this ONNX file, or the default one."""
    if path is None:
        return Model(resources.files("edge_pf.models").joinpath("default.onnx").read_bytes(), "default.onnx")
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_MODEL_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}") from error
    return Model(content, os.fspath(path))


class Model:
    """A checked ONNX model. One serves any number of monitors."""

    def __init__(self, content: bytes, origin: str = "model") -> None:
        if len(content) > LARGEST_MODEL_BYTES:
            raise InputError(f"{origin}: a model may have at most {LARGEST_MODEL_BYTES // 2**20} MB")
        self.name = f"{Path(origin).stem}-{hashlib.sha256(content).hexdigest()[:8]}"
        try:
            self._session, self._run_options = _open_session(content)
            self._idle = {name: row for name, row in _IDLE.items() if name in self._input_names()}
            self.knows_service = TREND in self._idle
            self._read_metadata(self._session.get_modelmeta().custom_metadata_map)
            self._check_signature()
            self.kernel = self._matching_kernel()
        except InputError as error:
            raise InputError(f"{origin}: {error}") from error
        except Exception as error:  # onnxruntime's errors share no narrower base
            cause = str(error).rpartition(" : ")[2].strip()[:200]
            raise InputError(f"{origin}: not a usable ONNX model ({cause}); make one with `edge-pf train`") from error

    def increments(self, lags: NDArray[np.floating]) -> NDArray[np.float32]:
        return _bounded(self._run(INCREMENT, LAGS, lags).ravel())

    def log_life(self, course: Array) -> NDArray[np.float32]:
        return _bounded(self._run(LOG_LIFE, COURSE, course))

    def reached(self, trend: Array) -> Array:
        """The probability of the end within each of `LOG_DAYS`, averaged over the rows."""
        reached = np.nan_to_num(self._run(REACHED, TREND, trend).mean(axis=0, dtype=float))
        return np.maximum.accumulate(reached.clip(0, 1))

    def is_unfamiliar(self, source: str, row: Array) -> bool:
        """Whether this input lies more than a standard deviation outside all that training saw."""
        if source not in self._scaling:
            return False
        projection, offset, low, high = self._scaling[source]
        scaled = row @ projection + offset
        return bool(((scaled < low - 1) | (scaled > high + 1)).any())

    def excess(self, source: str, rows: Array, column: int) -> Array:
        """How far one input lies above the highest that training saw, where the network holds it."""
        if source not in self._scaling:
            return np.zeros(len(rows))
        projection, offset, _, high = self._scaling[source]
        excess: Array = np.maximum(rows[:, column] - (high[column] - offset[column]) / projection[column, column], 0)
        return excess

    def _run(self, output: str, source: str, rows: NDArray[np.floating]) -> NDArray[np.float32]:
        inputs = self._idle | {source: rows.astype(np.float32, copy=False)}
        result: NDArray[np.float32] = self._session.run([output], inputs, self._run_options)[0]
        return result

    def _read_metadata(self, metadata: dict[str, str]) -> None:
        version = int(metadata.get(signature.FORMAT_KEY, signature.FORMAT_VERSION))
        if version > signature.FORMAT_VERSION:
            raise InputError(f"the model has format {version}, from a newer edge-pf; upgrade to use it")
        self.provenance: dict[str, Any] = json.loads(metadata.get(signature.PROVENANCE_KEY, "{}"))
        self._scaling = {
            source: [np.array(scaling[name], float) for name in ("projection", "offset", "low", "high")]
            for source, scaling in json.loads(metadata.get(signature.SCALING_KEY, "{}")).items()
        }

    def _check_signature(self) -> None:
        if self._input_names() - {TREND} != {LAGS, COURSE} or not {INCREMENT, LOG_LIFE} <= self._output_names():
            raise InputError(
                f"the model must take {LAGS} and {COURSE} and give {INCREMENT} and {LOG_LIFE}; "
                "make one with `edge-pf train`"
            )
        increments, log_life = self._run(INCREMENT, LAGS, _probe(LAGS)), self._run(LOG_LIFE, COURSE, _probe(COURSE))
        if increments.size != PROBE_ROWS or log_life.ndim != 2 or len(log_life) != PROBE_ROWS:
            raise InputError(f"the model must give one {INCREMENT} and one row of {LOG_LIFE} for each row of input")
        if not 0 < log_life.shape[1] <= MOST_LIFE_VALUES:
            raise InputError(f"a row of {LOG_LIFE} must have from 1 to {MOST_LIFE_VALUES} values")
        reached = self._run(REACHED, TREND, _probe(TREND)) if self.knows_service else np.zeros(0)
        if self.knows_service and reached.shape != (PROBE_ROWS, len(LOG_DAYS)):
            raise InputError(f"the model must give a row of {len(LOG_DAYS)} values of {REACHED} for each of {TREND}")
        if not all(np.isfinite(output).all() for output in (increments, log_life, reached)):
            raise InputError("the model gives values that are not finite; train it again")
        for source in self._scaling:
            self.is_unfamiliar(source, _probe(source)[0])  # scaling of the wrong shape fails here, not in service

    def _matching_kernel(self) -> AnfisModel | None:
        """The native form of the first network, if the file has its weights and they give what onnxruntime does."""
        names = [signature.weight_name(LAGS, field.name) for field in fields(Anfis)]
        if not set(names) <= self._output_names():
            return None
        kernel, lags = AnfisModel(*self._session.run(names, self._idle)), _probe(LAGS)
        agrees = np.allclose(kernel.increments(lags), self.increments(lags), KERNEL_TOLERANCE, KERNEL_TOLERANCE / 10)
        return kernel if agrees else None

    def _input_names(self) -> set[str]:
        return {value.name for value in self._session.get_inputs()}

    def _output_names(self) -> set[str]:
        return {value.name for value in self._session.get_outputs()}


_IDLE = {source: np.zeros((1, width), np.float32) for source, width in WIDTHS.items()}


def _open_session(content: bytes) -> tuple[Any, Any]:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # read at import
    import onnxruntime

    options, run_options = onnxruntime.SessionOptions(), onnxruntime.RunOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = run_options.log_severity_level = 4  # errors reach us as exceptions
    run_options.only_execute_path_to_fetches = True
    # From bytes, so that a model cannot name other files.
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"]), run_options


def _probe(source: str) -> Array:
    """Rows from nearly flat to wildly changing, at levels across a bearing's life."""
    rows = np.arange(PROBE_ROWS)[:, None]
    changes = np.geomspace(1e-3, 1, PROBE_ROWS)[:, None] * np.sin(rows * np.arange(1, WIDTHS[source] + 1) * 1.7)
    probe: Array = 1 + 1.5 * np.cos(rows) + changes
    return probe


def _bounded(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """fmin and fmax also drop NaN, which another maker's model may give."""
    return np.fmax(np.fmin(values, LARGEST_OUTPUT), -LARGEST_OUTPUT)
