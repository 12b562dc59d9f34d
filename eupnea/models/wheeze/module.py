"""The LightningModule that trains the wheeze network from labels that only say "somewhere in here"."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from eupnea.data.partition import Partition
from eupnea.evaluate.metrics import area_under_roc
from eupnea.models.common.config import Config
from eupnea.models.common.learner import MONITORED, Learner
from eupnea.models.wheeze.batches import SCORED, WheezeData
from eupnea.models.wheeze.graph import export_wheeze
from eupnea.models.wheeze.net import WheezeNet, spectrogram_views
from eupnea.models.wheeze.teacher import teach_wheezes

_WHEEZE_FRAMES = 4  # a quarter of a second


def pool_over_event(logits: Tensor, inside: Tensor) -> Tensor:
    """[events, frames] to [events]: a soft maximum over the frames inside each event, and the mean of its best few.

    With the maximum alone, the network marks one frame of each wheeze and not its length.
    """
    masked = logits - 1e4 * (1 - inside)
    best = masked.topk(min(_WHEEZE_FRAMES, masked.shape[1])).values
    counted = best > -1e3
    return ((masked.softmax(1) * logits).sum(1) + (best * counted).sum(1) / counted.sum(1).clamp(min=1)) / 2


class WheezeModule(Learner):
    tasks = ("wheeze",)

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.net = WheezeNet(config.model.channels)
        self._validated: list[Tensor] = []

    def make_data(self, partition: Partition) -> WheezeData:
        return WheezeData(self.config, partition, teach_wheezes if self.config.model.teacher else None)

    def training_step(self, batch: dict[str, Tensor], index: int) -> Tensor:
        logits = self.net(spectrogram_views(batch["power"], SCORED))
        event_loss = functional.binary_cross_entropy_with_logits(
            pool_over_event(logits, batch["inside"]), batch["target"]
        )
        known = batch["known"]
        frame_losses = functional.binary_cross_entropy_with_logits(logits, known.nan_to_num(), reduction="none")
        frame_loss = (frame_losses * known.isfinite()).mean()
        self.log_mean("train_event_loss", event_loss.detach())
        self.log_mean("train_frame_loss", frame_loss.detach())
        return event_loss + frame_loss

    def validation_step(self, batch: dict[str, Tensor], index: int) -> None:
        scores = pool_over_event(self.net(spectrogram_views(batch["power"])), batch["inside"][0])
        self._validated.append(torch.stack([scores, batch["target"][0]]).cpu())

    def on_validation_epoch_end(self) -> None:
        scores, targets = torch.cat([torch.zeros(2, 0), *self._validated], 1).numpy()
        self._validated = []
        area = area_under_roc(np.asarray(targets > 0.5), scores)
        self.log_mean(MONITORED, 1 - (0.5 if area is None else area))

    def export(self, run: Path, partition: Partition) -> dict[str, Any]:
        return export_wheeze(self.net, partition.validation, run / "wheeze.onnx")
