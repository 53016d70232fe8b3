import json
import subprocess
import sys
from dataclasses import replace
from importlib import resources

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from edge_pf import InputError, Model, Monitor, Settings, load_model
from edge_pf.anfis.network import Anfis
from edge_pf.offline.training.onnx_export import export
from tests.support.trends import flat, growth, noisy, readings, run

DEFAULT = resources.files("edge_pf.models").joinpath("default.onnx").read_bytes()


def random_network(inputs, seed):
    normal = np.random.default_rng(seed).normal
    shapes = [(inputs, inputs), inputs, (inputs, 2), (inputs, 2), (2**inputs, inputs + 1)]
    projection, offset, slopes, centres, consequents = (normal(size=shape) for shape in shapes)
    return Anfis(projection, offset, flat(inputs, -3.0), flat(inputs, 3.0), 3 * slopes, centres, 0.1 * consequents)


def foreign_model(increment=0.01, lags="lags"):
    """Not an ANFIS: a constant increment, and a RUL equal to the time scale."""
    nodes = [
        helper.make_node("Gemm", [lags, "zeros4", "step"], ["increment"]),
        helper.make_node("MatMul", ["course", "zeros5"], ["log_life"]),
    ]
    constants = {"zeros4": np.zeros((4, 1)), "zeros5": np.zeros((5, 1)), "step": np.array([increment])}
    inputs, outputs = (
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, width]) for name, width in ends]
        for ends in ([(lags, 4), ("course", 5)], [("increment", 1), ("log_life", 1)])
    )
    weights = [numpy_helper.from_array(value.astype(np.float32), name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "foreign", inputs, outputs, weights)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8).SerializeToString()


def with_metadata(key, value):
    proto = onnx.load_from_string(DEFAULT)
    helper.set_model_props(proto, {key: value})
    return proto.SerializeToString()


@pytest.mark.parametrize("spread", [1, 1e4])
def test_numpy_onnxruntime_and_the_native_kernel_agree(spread):
    transition, life, errors = random_network(4, 1), random_network(5, 2), np.array([-1.0, 0.0, 2.0])
    model = Model(export(transition, life, errors, {}))
    course = spread * np.random.default_rng(3).normal(size=(500, 5))
    lags = np.ascontiguousarray(course[:, :4])
    assert model.increments(lags) == pytest.approx(transition(lags), abs=1e-4)
    assert model.kernel.increments(lags) == pytest.approx(transition(lags), abs=1e-4)
    assert model.log_life(course) == pytest.approx(life(course)[:, None] + errors, abs=1e-4)


def test_sharp_sets_far_from_their_centres_do_not_give_zero_by_zero():
    network = replace(random_network(4, 1), slopes=np.full((4, 2), 500.0))
    assert network.firing(np.full((1, 4), -3.0)).sum() == pytest.approx(1)


def test_the_default_model_has_its_version_scaling_and_provenance():
    proto = onnx.load_from_string(DEFAULT)
    metadata = {entry.key: json.loads(entry.value) for entry in proto.metadata_props}
    assert (proto.ir_version, proto.opset_import[0].version, metadata["edge_pf.format"]) == (8, 17, 2)
    assert set(metadata["edge_pf.scaling"]) == {"lags", "course", "trend"}
    rigs = {record["name"].split("_")[0] for record in metadata["edge_pf.provenance"]["records"]}
    assert rigs == {"femto", "ims", "xjtu"}  # the others' terms do not allow it
    assert load_model().kernel is not None


def test_a_graph_that_departs_from_its_weights_is_not_given_to_the_native_kernel():
    proto = onnx.load_from_string(DEFAULT)
    next(node for node in proto.graph.node if node.op_type == "Softplus").op_type = "Relu"
    assert Model(proto.SerializeToString()).kernel is None


def test_another_makers_model_runs_wholly_through_onnxruntime():
    model = Model(foreign_model())
    rows = readings(noisy(flat(30), growth(70, end=2), noise=0.01))
    assert model.kernel is None
    by_lags = run(rows, monitor=Monitor(Settings(4.0, "epf", accelerated=True), model)).last
    assert by_lags.rul_s.p50 == pytest.approx(np.log(2) / 0.01 * 600, rel=0.1)
    by_course = run(rows, monitor=Monitor(Settings(4.0, healthy_level=1.0, accelerated=True), model)).last
    assert by_course.rul_s.p50 == pytest.approx(0.75 * 70 * 600, rel=0.1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not a usable ONNX model"),
        (b"time,rms\n0,1\n", "not a usable ONNX model"),
        (DEFAULT[:3000], "not a usable ONNX model"),
        (bytes(17 * 2**20), "at most 16 MB"),
        (foreign_model(lags="x"), "must take lags and course"),
        (foreign_model(increment=np.nan), "not finite"),
        (with_metadata("edge_pf.format", "3"), "format 3, from a newer edge-pf"),
        (with_metadata("edge_pf.scaling", '{"lags": {}}'), "not a usable ONNX model"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_model_is_refused_with_its_name_and_the_cause(tmp_path, content, words):
    (tmp_path / "wrong.onnx").write_bytes(content)
    with pytest.raises(InputError, match=f"wrong.onnx: .*{words}"):
        load_model(tmp_path / "wrong.onnx")


def test_telemetry_is_off_before_onnxruntime_is_imported():
    script = """
import os, sys
os.environ.pop("ORT_DISABLE_TELEMETRY", None)
def spy(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)
sys.addaudithook(spy)
import edge_pf
edge_pf.load_model()
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "1\n"
