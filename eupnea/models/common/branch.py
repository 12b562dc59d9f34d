"""Lets a graph leave out work that a short sound cannot use: a runtime runs all nodes, whatever is asked for."""

from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper


def _needed(graph: onnx.GraphProto, outputs: set[str]) -> set[str]:
    """The names of the nodes that these outputs depend on."""
    values, names = set(outputs), set()
    for node in reversed(graph.node):
        if values.intersection(node.output):
            names.add(node.name)
            values.update(name for name in node.input if name)
    return names


def skip_if_short(model: onnx.ModelProto, least_samples: int, blanks: dict[str, list[float] | str]) -> None:
    """In place: for a shorter input, each output in `blanks` is the given list, or zeros like the named output."""
    graph = model.graph
    always = _needed(graph, {output.name for output in graph.output} - set(blanks))
    skipped = [node for node in graph.node if node.name not in always]
    for node in skipped:
        for names in (node.input, node.output):
            names[:] = [f"{name}.long" if name in blanks else name for name in names]

    def make(kind: str, inputs: list[str], output: str, **options: Any) -> onnx.NodeProto:
        return helper.make_node(kind, inputs, [output], f"to {output}", **options)

    def branch(name: str, nodes: list[onnx.NodeProto]) -> onnx.GraphProto:
        outputs = [helper.make_tensor_value_info(f"{blank}.{name}", onnx.TensorProto.FLOAT, None) for blank in blanks]
        return helper.make_graph(nodes, name, [], outputs)

    fillers = [
        make("Sub", [blank, blank], f"{name}.short")
        if isinstance(blank, str)
        else make("Constant", [], f"{name}.short", value=numpy_helper.from_array(np.array(blank, np.float32)))
        for name, blank in blanks.items()
    ]
    branches: dict[str, Any] = {"then_branch": branch("long", skipped), "else_branch": branch("short", fillers)}
    nodes = [
        *(node for node in graph.node if node.name in always),
        make("Shape", [graph.input[0].name], "samples", start=1),
        make("GreaterOrEqual", ["samples", "least_samples"], "is_long"),
        helper.make_node("If", ["is_long"], list(blanks), "if long", **branches),
    ]
    weights = [*graph.initializer, numpy_helper.from_array(np.array([least_samples], np.int64), "least_samples")]
    graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input, graph.output, weights))
