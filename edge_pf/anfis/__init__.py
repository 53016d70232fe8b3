"""The model file: two ANFIS networks in one ONNX graph, run by onnxruntime."""

from edge_pf.anfis.model import Model, load_model

__all__ = ["Model", "load_model"]
