"""Work that a graph leaves out."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from eupnea.methods.graphs import open_session, run_session  # noqa: E402
from eupnea.models.common.branch import OnlyIf, subgraphs  # noqa: E402
from eupnea.models.common.convert import convert  # noqa: E402


class Nested(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.only_if = OnlyIf()

    def forward(self, values):
        shared = values.abs()
        [inner] = self.only_if(values.sum() > 10, [shared.sqrt()], [shared])
        [outer] = self.only_if(values.sum() > 0, [inner.exp()], [torch.zeros(1)])
        return outer + 1, shared


def test_what_only_a_branch_needs_lies_inside_it():
    inputs = [np.array(values, np.float32) for values in ([4, 9], [1, 2, 0], [-1, -2])]
    model = convert(Nested(), inputs, {"values": ["n"], "chosen": ["m"], "shared": ["n"]})

    def branch_of(graph):
        [node] = [node for node in graph.node if node.op_type == "If"]
        return max(subgraphs(node), key=lambda side: len(side.node))

    depths = model.graph, branch_of(model.graph), branch_of(branch_of(model.graph))
    costly = [{node.op_type for node in graph.node} & {"Abs", "Exp", "Sqrt"} for graph in depths]
    assert costly == [{"Abs"}, {"Exp"}, {"Sqrt"}]
    session = open_session(model.SerializeToString())
    for values, expected in zip(inputs, (np.exp([2, 3]), np.exp([1, 2, 0]), np.zeros(1)), strict=True):
        assert run_session(session, values)["chosen"] == pytest.approx(expected + 1)
