"""Validates the lung-sound module in two processes with unlike shares, and saves what was logged."""

import json
import sys
from pathlib import Path

import lightning
import torch
from torch.utils.data import DataLoader

from eupnea.models.config_files import load_config
from eupnea.models.wheeze.module import WheezeModule

#: A score and whether it wheezes. The second process gets the two without, and the first again to make three.
#: Four of the six pairs of a wheeze and none are in order.
EVENTS = ((1.0, 0), (2.0, 0), (3.0, 1), (4.0, 0), (3.5, 1))


class Loudness(torch.nn.Module):
    def listen(self, fine, quick):
        return fine.mean().log().expand(1, 2, 4)


def batch(score, wheezes):
    samples = score * torch.randn(1, 8000, generator=torch.Generator().manual_seed(0))
    return {"samples": samples, "inside": torch.ones(1, 1, 4), "target": torch.tensor([[[wheezes, 0.0]]])}


if __name__ == "__main__":
    module = WheezeModule(load_config("wheeze"))
    module.net = Loudness()
    quiet = {"logger": False, "enable_progress_bar": False}
    trainer = lightning.Trainer(accelerator="cpu", devices=2, strategy="ddp_fork", **quiet)
    [logged] = trainer.validate(module, DataLoader([batch(*event) for event in EVENTS], None), verbose=False)
    Path(sys.argv[1]).write_text(json.dumps(logged))
