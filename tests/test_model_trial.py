import pytest
from onnx import TensorProto, helper

from edge_pf import model_trial as trial
from edge_pf.anfis import Model
from edge_pf.anfis.signature import LOG_LIFE
from edge_pf.errors import InputError
from edge_pf.model_trial import try_model
from tests.support.commands import model_file


def then(*nodes, **constants):
    """A change that passes `increment` through further nodes, from `x` to `increment`."""

    def change(graph):
        [last] = [node for node in graph.node if "increment" in node.output]
        last.output[0] = "x"
        graph.node.extend(nodes)
        for name, values in constants.items():
            graph.initializer.append(helper.make_tensor(name, TensorProto.INT64, [len(values)], values))

    return change


def test_a_model_that_loads_but_takes_only_a_few_rows_is_refused():
    content = model_file(
        change=then(helper.make_node("Slice", ["x", "zero", "most"], ["increment"]), zero=[0], most=[64])
    )
    Model(content)
    with pytest.raises(InputError, match=r"m\.onnx: the model must take any number of rows"):
        try_model(content, "m.onnx")


def test_a_model_that_needs_400_mb_is_refused():
    nodes = [
        helper.make_node("Slice", ["x", "zero", "one"], ["first"]),
        helper.make_node("Expand", ["first", "shape"], ["huge"]),
        helper.make_node("ReduceMax", ["huge"], ["most"]),
        helper.make_node("Min", ["x", "most"], ["increment"]),
    ]
    assert try_model(model_file(change=then(*nodes, zero=[0], one=[1], shape=[1000])), "m.onnx")
    with pytest.raises(InputError, match=r"m\.onnx: "):
        try_model(model_file(change=then(*nodes, zero=[0], one=[1], shape=[10**8])), "m.onnx")


@pytest.mark.parametrize(("log_life", "fault"), [(30.0, "too long"), (8.0, "too long"), (-30.0, "too short")])
def test_a_model_that_always_says_for_ever_or_at_once_is_refused(log_life, fault):
    def always(graph):
        [last] = [node for node in graph.node if LOG_LIFE in node.output]
        last.output[0] = "x"
        graph.initializer.append(helper.make_tensor("always", TensorProto.FLOAT, [], [log_life]))
        graph.node.append(helper.make_node("Clip", ["x", "always", "always"], [LOG_LIFE]))

    with pytest.raises(InputError, match=fault):
        try_model(model_file(change=always), "m.onnx")


def test_a_trial_that_does_not_end_is_given_up(monkeypatch):
    monkeypatch.setattr(trial, "PATIENCE_S", 0.01)
    with pytest.raises(InputError, match="did not finish"):
        try_model(model_file(), "m.onnx")
