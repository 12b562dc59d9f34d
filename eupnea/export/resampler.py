"""Puts a resampler in front of a graph, as a strided convolution, so that an app need not have one."""

import json
import math

import numpy as np
import onnx
from onnx import helper, numpy_helper

from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.methods.graphs import METADATA_KEY, open_session

#: About the response of soxr, which made the training sound: flat to 3.6 kHz, and 70 dB down from 4.1 kHz.
_CUTOFF_HZ, _REACH_S, _KAISER_BETA = 3810, 0.004, 7.0
_RESAMPLED = "waveform_at_8_khz"


def _nodes_and_weights(sample_rate: int) -> tuple[list[onnx.NodeProto], list[onnx.TensorProto]]:
    """Each stride of the input gives several outputs, a channel for each: 80 for 441 at 44.1 kHz."""
    # One channel alone is slow to convolve.
    repeats = math.ceil(16 * math.gcd(sample_rate, SAMPLE_RATE) / SAMPLE_RATE)
    outputs, stride = (repeats * rate // math.gcd(sample_rate, SAMPLE_RATE) for rate in (SAMPLE_RATE, sample_rate))
    reach = math.ceil(_REACH_S * sample_rate)
    lag_s = np.arange(-reach, stride + reach) / sample_rate - np.arange(outputs)[:, None] / SAMPLE_RATE
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (lag_s / _REACH_S) ** 2))) * (np.abs(lag_s) <= _REACH_S)
    kernels = np.sinc(2 * _CUTOFF_HZ * lag_s) * window
    weights = {
        "resampler.kernels": (kernels / kernels.sum(1, keepdims=True))[:, None].astype(np.float32),
        "resampler.rows": np.array([1, 1, -1]),
        "resampler.row": np.array([1, -1]),
    }
    steps: list[tuple[str, list[str], str, dict]] = [
        ("Reshape", ["waveform", "resampler.rows"], "resampler.input", {}),
        (
            "Conv",
            ["resampler.input", "resampler.kernels"],
            "resampler.phases",
            {"strides": [stride], "pads": [reach, reach + stride - 1]},
        ),
        ("Transpose", ["resampler.phases"], "resampler.ordered", {"perm": [0, 2, 1]}),
        ("Reshape", ["resampler.ordered", "resampler.row"], _RESAMPLED, {}),
    ]
    nodes = [
        helper.make_node(kind, inputs, [output], f"to {output}", **options) for kind, inputs, output, options in steps
    ]
    return nodes, [numpy_helper.from_array(values, name) for name, values in weights.items()]


def with_resampler(content: bytes, sample_rate: int) -> bytes:
    model = onnx.load_from_string(content)
    graph, (nodes, weights) = model.graph, _nodes_and_weights(sample_rate)
    for node in graph.node:
        node.input[:] = [_RESAMPLED if name == "waveform" else name for name in node.input]
    graph.CopyFrom(
        helper.make_graph([*nodes, *graph.node], graph.name, graph.input, graph.output, [*weights, *graph.initializer])
    )
    settings = json.loads(model.metadata_props[0].value) | {"sample_rate": sample_rate, "resamples_to": SAMPLE_RATE}
    helper.set_model_props(model, {METADATA_KEY: json.dumps(settings)})
    return model.SerializeToString()


def resample(waveform: Array, sample_rate: int) -> Array:
    """What such a graph makes of [1, samples] before it listens."""
    ends = [
        [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, None])] for name in ("waveform", _RESAMPLED)
    ]
    nodes, weights = _nodes_and_weights(sample_rate)
    graph = helper.make_graph(nodes, "resampler", ends[0], ends[1], weights)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return open_session(model.SerializeToString()).run(None, {"waveform": waveform})[0]
