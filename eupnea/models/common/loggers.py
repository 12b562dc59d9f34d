"""`trainer.logger` in a config to one of Lightning's loggers."""

from importlib import import_module
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger

from eupnea.errors import EupneaError

_BY_NAME = {"tensorboard": "TensorBoardLogger", "csv": "CSVLogger"}


def make_logger(setting: Any, run: Path) -> Any:
    """False, a short name, or `{class_path: ..., init_args: {...}}` as in Lightning's own configs."""
    if isinstance(setting, bool) or setting is None:
        return setting
    if isinstance(setting, str) and setting.lower() in _BY_NAME:
        arguments = {"save_dir": run, "name": setting.lower(), "version": ""}
        setting = {"class_path": f"lightning.pytorch.loggers.{_BY_NAME[setting.lower()]}", "init_args": arguments}
    if not isinstance(setting, dict) or "class_path" not in setting:
        raise EupneaError(f"trainer.logger: expected {', '.join(_BY_NAME)}, or a class_path with its init_args")
    module, _, name = str(setting["class_path"]).rpartition(".")
    try:
        kind = getattr(import_module(module or "lightning.pytorch.loggers"), name)
        if not (isinstance(kind, type) and issubclass(kind, Logger)):
            raise TypeError(f"{name} is no Lightning logger")
        return kind(**setting.get("init_args", {}))
    except (ImportError, AttributeError, TypeError) as error:
        raise EupneaError(f"trainer.logger: {error}") from error
