"""The configs that come with the package. It needs no extra, so that `train --help` can list them."""

from pathlib import Path


def builtin_configs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
