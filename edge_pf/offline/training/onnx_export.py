"""Trained networks as one ONNX file, with the signature in `edge_pf.anfis.signature`."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from edge_pf.anfis import signature
from edge_pf.anfis.network import Anfis, Array, rule_sets
from edge_pf.anfis.signature import COURSE, INCREMENT, LAGS, LOG_DAYS, LOG_LIFE, REACHED, TREND
from edge_pf.errors import needs_extra
from edge_pf.offline.training.service_network import DURATION, GAP, LEAST_WIDTH, ServiceAnfis
from edge_pf.version import VERSION

with needs_extra("train"):
    import onnx
    from onnx import helper, numpy_helper

# onnx's own defaults are newer than onnxruntime accepts.
OPSET, IR_VERSION = 17, 8


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def constant(self, value: Any, dtype: type = np.float32) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value, dtype), name))
        return name

    def node(self, operator: str, *inputs: str, output: str | None = None, **attributes: Any) -> str:
        output = output or f"{operator.lower()}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def anfis(self, source: str, network: Anfis) -> str:
        """`Anfis.__call__`, step for step; the result is a column."""
        node, axis = self.node, self.constant([2], np.int64)
        weights = {
            name: node("Identity", self.constant(value), output=signature.weight_name(source, name))
            for name, value in asdict(network).items()
        }
        scaled = node("Gemm", source, weights["projection"], weights["offset"])
        scaled = node("Min", node("Max", scaled, weights["low"]), weights["high"])
        negated = node("Mul", node("Sub", weights["centres"], node("Unsqueeze", scaled, axis)), weights["slopes"])
        log_firing = node(
            "MatMul", node("Flatten", node("Softplus", negated)), self.constant(-rule_sets(len(network.low)))
        )
        blended = node("MatMul", node("Softmax", log_firing), weights["consequents"])
        terms = node("Pad", scaled, self.constant([0, 0, 0, 1], np.int64), self.constant(1.0))
        return node("ReduceSum", node("Mul", blended, terms), self.constant([1], np.int64))

    def service_anfis(self, source: str, network: ServiceAnfis) -> str:
        """`ServiceAnfis.__call__` at `LOG_DAYS`."""
        node, constant = self.node, self.constant
        second, third = constant([1], np.int64), constant([2], np.int64)
        scaled = node("Min", node("Max", source, constant(network.low)), constant(network.high))
        scaled = node("Div", node("Sub", scaled, constant(network.mean)), constant(network.deviation))
        offsets = node("Sub", node("Unsqueeze", scaled, second), constant(network.centres))
        squares = node("Mul", node("Mul", offsets, offsets), constant(np.exp(network.log_sharpness)))
        distances = node("ReduceSum", squares, third, keepdims=0)
        firing = node("Softmax", node("Sub", constant(network.log_priors), distances))

        steady = node("MatMul", source, constant(np.isin(np.arange(len(network.mean)), [GAP, DURATION])[:, None]))
        medians = node(
            "Add", node("Gemm", scaled, constant(network.medians[:-1]), constant(network.medians[-1])), steady
        )
        widths = node("Softplus", node("Gemm", scaled, constant(network.widths[:-1]), constant(network.widths[-1])))
        widths = node("Unsqueeze", node("Add", widths, constant(LEAST_WIDTH)), third)
        reached = node(
            "Sigmoid", node("Div", node("Sub", constant(LOG_DAYS), node("Unsqueeze", medians, third)), widths)
        )
        return node("Squeeze", node("MatMul", node("Unsqueeze", firing, second), reached), second, output=REACHED)


def export(
    transition: Anfis, life: Anfis, life_errors: Array, provenance: dict[str, Any], service: ServiceAnfis | None = None
) -> bytes:
    """`life_errors` are equally likely errors of the `life` network on bearings that it has not seen. Without
    `service`, the file has format 1."""
    graph = _Graph()
    graph.node("Squeeze", graph.anfis(LAGS, transition), graph.constant([1], np.int64), output=INCREMENT)
    graph.node("Add", graph.anfis(COURSE, life), graph.constant(life_errors), output=LOG_LIFE)
    outputs = [_tensor(INCREMENT, [f"{LAGS}_rows"]), _tensor(LOG_LIFE, [f"{COURSE}_rows", len(life_errors)])]
    outputs += [_tensor(signature.weight_name(LAGS, name), value.shape) for name, value in asdict(transition).items()]
    scaling = {LAGS: _scaling(transition), COURSE: _scaling(life)}
    if service:
        outputs.append(_tensor(graph.service_anfis(TREND, service), [f"{TREND}_rows", len(LOG_DAYS)]))
        scaling[TREND] = _service_scaling(service)
    inputs = [_tensor(source, [f"{source}_rows", signature.WIDTHS[source]]) for source in scaling]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "edge-pf", inputs, outputs, graph.constants),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="edge-pf",
        producer_version=VERSION,
    )
    metadata = {
        signature.FORMAT_KEY: str(signature.FORMAT_VERSION if service else 1),
        signature.SCALING_KEY: json.dumps(scaling),
        signature.PROVENANCE_KEY: json.dumps(provenance),
    }
    helper.set_model_props(model, metadata)
    onnx.checker.check_model(model, full_check=True)
    return bytes(model.SerializeToString())


def _tensor(name: str, shape: Any) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)


def _scaling(network: Anfis) -> dict[str, Any]:
    return {name: getattr(network, name).round(6).tolist() for name in ("projection", "offset", "low", "high")}


def _service_scaling(network: ServiceAnfis) -> dict[str, Any]:
    low, high = network.scale(np.array([network.low, network.high]))
    parts = {"projection": np.diag(1 / network.deviation), "offset": -network.mean / network.deviation}
    return {name: value.round(6).tolist() for name, value in (parts | {"low": low, "high": high}).items()}
