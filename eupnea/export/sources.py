"""The Kotlin and Swift sources that a bundle carries."""

from pathlib import Path


def native_files() -> dict[str, bytes]:
    folder = Path(__file__).with_name("native")
    paths = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
