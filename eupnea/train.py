"""A config to a run folder, through Lightning's Trainer."""

import inspect
import logging
import time
import warnings
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from eupnea.data.partition import Partition, make_partition
from eupnea.data.sets import load_recordings
from eupnea.errors import EupneaError
from eupnea.evaluate.run import evaluate
from eupnea.infer import Options
from eupnea.models.common.callbacks import Checkpoints, Curves
from eupnea.models.common.config import Config
from eupnea.models.common.convert import load_weights
from eupnea.models.common.learner import Learner
from eupnea.models.config_files import load_config
from eupnea.report.plots import plot_curves
from eupnea.storage import claim_folder, write_atomic, write_json

RUN_VERSION = 1
_OUR_FILES = (
    "config.yaml",
    "partition.json",
    "curves.csv",
    "curves.png",
    "importances.png",
    "metrics.json",
    "checkpoints",
)


def _split(config: Config, data: Path, labels: Path | None, saved: Path | None) -> Partition:
    found = load_recordings(data, labels)
    if saved:
        return Partition.load(saved, found)
    wanted = {name for name, weight in config.data.sets.items() if weight}
    recordings = [recording for recording in found if recording.dataset in wanted]
    if not recordings:
        present = ", ".join(sorted({recording.dataset for recording in found}))
        raise EupneaError(f"{data}: holds {present}, but the config's data.sets wants {', '.join(sorted(wanted))}")
    settings = config.data
    partition = make_partition(
        recordings,
        settings.partition,
        config.seed,
        settings.fold,
        settings.folds,
        settings.validation_fold,
        settings.validation_folds,
    )
    if not partition.train or not partition.validation:
        raise EupneaError(f"{data}: too few subjects to keep some for validation and testing; three are the least")
    if not any(r.rate_bpm or r.phases or r.wheeze_events for r in partition.train):
        raise EupneaError(f"{data}: no training recording has a rate or a label track")
    return partition


def _make_trainer(learner: Learner, run: Path) -> lightning.Trainer:
    config = learner.config
    known = set(inspect.signature(lightning.Trainer).parameters) - {"callbacks"}
    if unknown := set(config.trainer) - known:
        raise EupneaError(f"unknown key 'trainer.{min(unknown)}'; see the options of lightning.Trainer")
    options: dict[str, Any] = {
        "default_root_dir": run,
        "devices": 1,
        "reload_dataloaders_every_n_epochs": 1,
        "num_sanity_val_steps": 0,
        "logger": False,
        "enable_model_summary": False,
        "enable_progress_bar": False,
        **learner.trainer_options(),
    }
    try:
        return lightning.Trainer(callbacks=[Curves(run), Checkpoints(run)], **options | config.trainer)
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise EupneaError(f"trainer: {error}") from error


def _check_same_run(config: Config, run: Path) -> None:
    def what_is_learnt(settings: Config) -> dict[str, Any]:
        return settings.model_dump(
            exclude={"trainer": True, "fit": {"epochs", "final_epochs"}, "data": {"report_test"}}
        )

    if what_is_learnt(load_config(run / "config.yaml")) != what_is_learnt(config):
        raise EupneaError(
            f"{run}: holds a run with another config; choose another --out, or give {run / 'config.yaml'}"
        )


def train(config: Config, data: Path, run: Path, labels: Path | None = None) -> dict[str, Any] | None:
    """Train, or resume the same config's run from its last checkpoint. Returns the metrics, in the first process."""
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", module="lightning")
    torch.set_flush_denormal(True)  # fading LSTM gradients are slow to compute otherwise
    lightning.seed_everything(config.seed, verbose=False)
    learner: Learner = config.model.learner()(config)
    trainer = _make_trainer(learner, run)
    last = run / "checkpoints" / "last.ckpt"
    resuming = last.exists()
    if resuming:
        _check_same_run(config, run)
    saved = run / "partition.json" if resuming else config.data.partition_file
    partition = _split(config, data, labels, Path(saved) if saved else None)
    if getattr(config.model, "init", None) and not resuming:
        load_weights(learner.get_submodule("net"), config.model.init, config.kind)
    datamodule = learner.make_data(partition)
    if trainer.is_global_zero:
        claim_folder(run, "run", (*_OUR_FILES, f"{config.kind}.onnx"))
        write_atomic(run / "config.yaml", config.to_yaml())
        partition.save(run / "partition.json")
    if resuming and torch.load(last, "cpu", weights_only=True)["epoch"] + 1 >= (trainer.max_epochs or 0) > 0:
        return _finish(learner, partition, run)
    started = time.monotonic()
    try:
        trainer.fit(learner, datamodule=datamodule, ckpt_path=last if resuming else None)
    except SystemExit as stop:  # Lightning's answer to Ctrl-C
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        logging.getLogger("eupnea").info("The same command resumes from the last whole epoch.")
        raise KeyboardInterrupt from None
    if not trainer.is_global_zero:
        return None
    logging.getLogger("eupnea").info(
        "Trained in %.1f minutes. Exporting and measuring.", (time.monotonic() - started) / 60
    )
    return _finish(learner, partition, run)


def _finish(learner: Learner, partition: Partition, run: Path) -> dict[str, Any]:
    config = learner.config
    if not (run / "checkpoints" / "best.ckpt").exists():
        raise EupneaError(f"{run}: training stopped before the end of its first epoch, so there is no model")
    best = torch.load(run / "checkpoints" / "best.ckpt", map_location="cpu", weights_only=True)
    learner.on_load_checkpoint(best)
    learner.load_state_dict(best["state_dict"])
    metrics = {
        "version": RUN_VERSION,
        "kind": config.kind,
        "best_epoch": best["epoch"],
        "chosen": learner.export(run, partition),
    }
    plot_curves(run / "curves.csv", run / "curves.png")
    options = Options(models=(run,), wheeze=None if "wheeze" in learner.tasks else "off")
    for side in ("validation", "test") if config.data.report_test else ("validation",):
        scores = evaluate(getattr(partition, side), options).scores
        metrics[side] = {task: scores[task] for task in learner.tasks}
    write_json(run / "metrics.json", metrics)
    return metrics
