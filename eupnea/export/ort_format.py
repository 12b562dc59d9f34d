"""The `.ort` format, and the list of operators that a reduced mobile build of onnxruntime needs for it."""

import logging
import tempfile
from pathlib import Path

from eupnea.methods.graphs import open_session

OPERATORS = "required_operators.config"


def to_ort_format(models: dict[str, bytes]) -> dict[str, bytes]:
    """From ONNX files by kind, to the new files by name."""
    from onnxruntime.tools.ort_format_model import create_config_from_models

    logging.getLogger("ort_format_model.utils").setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{kind}.ort") for kind in models]
        for path, content in zip(paths, models.values(), strict=True):
            open_session(content, path)
        create_config_from_models(paths, Path(scratch, OPERATORS), enable_type_reduction=False)
        # Its comments name the scratch folder.
        lines = [line for line in Path(scratch, OPERATORS).read_text().splitlines(True) if line[0] != "#"]
        return {path.name: path.read_bytes() for path in paths} | {OPERATORS: "".join(lines).encode()}
