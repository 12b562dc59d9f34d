"""The configs that come with the package. It needs no extra, so that `train --help` can list them."""

from pathlib import Path

#: Other names for a config, which earlier releases had as configs of their own.
_ALIASES = {"breath-shipped": "breath"}


def builtin_configs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    configs = {path.stem: path for path in folder.glob("*.yaml")}
    return dict(sorted((configs | {alias: configs[name] for alias, name in _ALIASES.items()}).items()))
