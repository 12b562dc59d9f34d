"""The DataModule that the networks share: every batch follows from the seed, the epoch and its number."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import lightning
import numpy as np
from torch.utils.data import DataLoader, Dataset

from eupnea.core.arrays import Array
from eupnea.data.partition import Partition
from eupnea.data.scenes.recipe import Drawn
from eupnea.models.common.config import Config

Batch = dict[str, Array]


def stack(examples: list[Batch]) -> Batch:
    return {key: np.stack([example[key] for example in examples]).astype(np.float32) for key in examples[0]}


def count_twins(size: int, shifted_share: float) -> int:
    """How many examples at the end of a batch of this size are shifted copies of as many at its start."""
    return min(size // 2, round(size * shifted_share))


class Shown(NamedTuple):
    """A training example, as a person can hear and see it."""

    source: str
    drawn: Drawn
    samples: Array
    sample_rate: int
    #: [pitches, frames], as the network gets it.
    power: Array
    pitches_hz: Array
    #: Each of equal parts of the sound, from 0 to 1; NaN where unknown.
    labels: dict[str, Array]


class _Drawn(Dataset):
    def __init__(self, draw: Callable[[int], Batch], count: int) -> None:
        self._draw, self._count = draw, count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Batch:
        return self._draw(index)


class SeededData(lightning.LightningDataModule):
    """Subclasses fill `validation` in `load`, and make training batches in `draw_batch`."""

    def __init__(self, config: Config, partition: Partition) -> None:
        super().__init__()
        self.config, self.partition = config, partition
        self.validation: list[Batch] = []
        self._loaded = False

    def load(self) -> None:
        raise NotImplementedError

    def draw_batch(self, rng: np.random.Generator) -> Batch:
        raise NotImplementedError

    def setup(self, stage: str) -> None:
        if not self._loaded:
            self.load()
            self._loaded = True

    def draw_final_batch(self, rng: np.random.Generator) -> Batch:
        return self.draw_batch(rng)

    def _numbered_batch(self, epoch: int, number: int) -> Batch:
        draw = self.draw_batch if epoch < self.config.fit.first_epochs else self.draw_final_batch
        return draw(np.random.default_rng([self.config.seed, epoch, number]))

    def train_dataloader(self) -> DataLoader[Any]:
        epoch = self.trainer.current_epoch if self.trainer else 0
        batches = _Drawn(partial(self._numbered_batch, epoch), self.config.fit.steps_per_epoch)
        return DataLoader(batches, None, num_workers=self.config.data.num_workers)

    def __getstate__(self) -> dict[str, Any]:
        """On macOS and Windows a loader's workers get a pickled copy, which must not drag the Trainer along."""
        return vars(self) | {"trainer": None}

    def val_dataloader(self) -> DataLoader[Any]:
        return DataLoader(_Drawn(self.validation.__getitem__, len(self.validation)), None)
