"""Lets a graph leave out work that a sound does not need: a runtime runs all nodes, whatever is asked for."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import onnx
import torch
from onnx import helper
from torch import Tensor, nn

#: How the exporter names the nodes of each call, if the module is a graph's `only_if`.
_MARK = re.compile(r"/only_if(?:_(\d+))?/Where")


class _Choice(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, condition: Tensor, value: Tensor, otherwise: Tensor) -> Tensor:
        return (value if condition else otherwise).clone()

    @staticmethod
    def symbolic(graph: Any, condition: Any, value: Any, otherwise: Any) -> Any:
        return graph.op("Where", condition, value, otherwise)


class OnlyIf(nn.Module):
    """Torch works out both sides. After `make_branches`, what only `values` need is run only if they are chosen."""

    def forward(self, condition: Tensor, values: Sequence[Tensor], otherwise: Sequence[Tensor]) -> list[Tensor]:
        return [_Choice.apply(condition, *pair) for pair in zip(values, otherwise, strict=True)]


def subgraphs(node: onnx.NodeProto) -> list[onnx.GraphProto]:
    return [attribute.g for attribute in node.attribute if attribute.HasField("g")]


def _read_by(node: onnx.NodeProto) -> Iterator[str]:
    yield from filter(None, node.input)
    for graph in subgraphs(node):
        for inner in graph.node:
            yield from _read_by(inner)


def _branch(name: str, nodes: Sequence[onnx.NodeProto], results: Iterable[str]) -> onnx.GraphProto:
    ends = [
        helper.make_node("Identity", [result], [f"{name}.{at}"], f"{name}.{at}") for at, result in enumerate(results)
    ]
    outputs = [helper.make_tensor_value_info(end.output[0], onnx.TensorProto.FLOAT, None) for end in ends]
    return helper.make_graph([*nodes, *ends], name, [], outputs)


def _with_branch(nodes: list[onnx.NodeProto], outputs: set[str], marked: set[str], name: str) -> list[onnx.NodeProto]:
    """The nodes in running order, with those that are `marked` as one If."""
    choices = [node for node in nodes if node.name in marked]
    conditions, values, otherwise = zip(*(choice.input for choice in choices), strict=True)
    needed = outputs | {*conditions, *otherwise}
    kept, skipped = list[onnx.NodeProto](), list[onnx.NodeProto]()
    for node in reversed([node for node in nodes if node.name not in marked]):
        if needed.isdisjoint(node.output):
            skipped.insert(0, node)
        else:
            kept.insert(0, node)
            needed.update(_read_by(node))
    results = [choice.output[0] for choice in choices]
    later, before, after = set(results), [], []
    for node in kept:
        if later.isdisjoint(_read_by(node)):
            before.append(node)
        else:
            after.append(node)
            later.update(node.output)
    sides: Any = {"then_branch": _branch(f"{name}.then", skipped, values)}
    sides["else_branch"] = _branch(f"{name}.else", [], otherwise)
    return [*before, helper.make_node("If", conditions[:1], results, name, **sides), *after]


def make_branches(model: onnx.ModelProto) -> None:
    """In place. A call of `OnlyIf` that serves only a later one ends up inside that one's branch."""
    graph, calls = model.graph, dict[int, set[str]]()
    for node in graph.node:
        if mark := _MARK.match(node.name):
            calls.setdefault(int(mark[1] or 0), set()).add(node.name)
    nodes = list(graph.node)
    for number, marked in sorted(calls.items()):
        nodes = _with_branch(nodes, {output.name for output in graph.output}, marked, f"if{number}")
    graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input, graph.output, graph.initializer))
