"""Lets a network gain parts, and still take up the weights and checkpoints of an earlier release.

A new part joins the old ones only through a `silent` layer, so old weights give what they gave before.
"""

from typing import Any, TypeVar

from torch import nn

Layer = TypeVar("Layer", bound=nn.Module)

#: Layers that have moved since release 0.3.0, by their old names.
_MOVED_LAYERS = {f"net.{layer}.": f"net.encoder.{layer}." for layer in ("lower", "upper", "salience", "recall")}


def current_name(stored: str) -> str:
    """Today's name for a weight, from its name in a checkpoint or an ONNX file of any release."""
    return next(
        (new + stored.removeprefix(old) for old, new in _MOVED_LAYERS.items() if stored.startswith(old)), stored
    )


def silent(layer: Layer) -> Layer:
    """The layer with all its weights at zero."""
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


def grow_checkpoint(checkpoint: dict[str, Any], module: nn.Module, groups: list[list[str]]) -> None:
    """In place: add what `module` has gained. `groups` names the parameters of each of the optimiser's groups."""
    if list(module.state_dict()) == list(checkpoint["state_dict"]):
        return
    stored = {current_name(name): weight for name, weight in checkpoint["state_dict"].items()}
    numbers = {name: number for number, name in enumerate(name for group in groups for name in group)}
    old_names = [name for group in groups for name in stored if name in group]
    for optimiser in checkpoint["optimizer_states"]:
        optimiser["state"] = {numbers[old_names[number]]: state for number, state in optimiser["state"].items()}
        for saved, group in zip(optimiser["param_groups"], groups, strict=True):
            saved["params"] = [numbers[name] for name in group]
    checkpoint["state_dict"] = module.state_dict() | stored
