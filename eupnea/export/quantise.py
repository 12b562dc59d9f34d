"""Weights as int8, one scale for each output channel.

The runtime turns them back into floats on loading. The file shrinks to under half, and the sums stay in
float32: int8 activations would lose faint breathing in a spectrum that spans 80 dB.
"""

import numpy as np
import onnx
from onnx import helper, numpy_helper

_FEWEST_VALUES = 1024


def quantise(content: bytes) -> bytes:
    model = onnx.load_from_string(content)
    weights, restoring = [], []
    for weight in model.graph.initializer:
        values, name = numpy_helper.to_array(weight), weight.name
        # Only what was learnt: the filter banks beside `net` must stay exact.
        if not name.startswith("net.") or values.ndim < 2 or values.size < _FEWEST_VALUES:
            weights.append(numpy_helper.from_array(values, name))
        elif values.dtype == np.int8:
            return content
        else:
            scale = np.abs(values).max(tuple(range(1, values.ndim)), keepdims=True) / 127 + 1e-30
            weights.append(numpy_helper.from_array(np.rint(values / scale).astype(np.int8), f"{name}.int8"))
            weights.append(numpy_helper.from_array(scale.astype(np.float32), f"{name}.scale"))
            restoring.append(helper.make_node("Cast", [f"{name}.int8"], [f"{name}.float"], to=onnx.TensorProto.FLOAT))
            restoring.append(helper.make_node("Mul", [f"{name}.float", f"{name}.scale"], [name]))
    graph = model.graph
    nodes = [*restoring, *graph.node]
    graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input, graph.output, weights))
    return model.SerializeToString()
