"""Which recordings to score, and whether a model has met them before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from eupnea.data.partition import PARTITION_VERSION, SIDES, Partition
from eupnea.data.provenance import describe_model, trained_on
from eupnea.data.recording import LabelledRecording
from eupnea.errors import EupneaError
from eupnea.evaluate.run import select_split
from eupnea.intervals import Interval
from eupnea.methods.graphs import Graph
from eupnea.storage import read_versioned


@dataclass(frozen=True)
class Selection:
    recordings: list[LabelledRecording]
    #: In words, for the tables.
    split: str


def _own_test_side(run: Path, recordings: list[LabelledRecording]) -> list[LabelledRecording]:
    """As far as it is in this data."""
    if not (run / "partition.json").is_file():
        return []
    entries = read_versioned(run / "partition.json", PARTITION_VERSION).get("test", [])
    spans = {(entry["name"], entry["subject"]): entry["span_s"] for entry in entries}
    found = [(r, spans[r.name, r.subject]) for r in recordings if (r.name, r.subject) in spans]
    return [replace(recording, span=span and Interval(*span)) for recording, span in found]


def select(
    recordings: list[LabelledRecording], split: str | None, partition: Path | None, runs: Sequence[Path]
) -> Selection:
    """Unless told otherwise, the test side of the first run that has one in this data."""
    if split not in (*SIDES, "all", None):
        raise EupneaError(f"the split '{split}' is none of {', '.join(SIDES)} or all")
    if partition:
        loaded, sides = Partition.load(partition, recordings), SIDES if split == "all" else [split or "test"]
        return Selection([r for side in sides for r in getattr(loaded, side)], f"{split or 'test'} of {partition}")
    has_sides = any(recording.split for recording in recordings)
    for run in runs if split is None or (split == "test" and not has_sides) else ():
        if test := _own_test_side(run, recordings):
            return Selection(test, f"test of {run}")
    return Selection(select_split(recordings, split), split or ("test" if has_sides else "all"))


def warn_of_training(graphs: Sequence[Graph], recordings: Sequence[LabelledRecording]) -> list[str]:
    scored = [recording for recording in recordings if not recording.kind]
    return [
        f"{len(met)} of the {len(scored)} scored recordings are of subjects that {describe_model(graph)} "
        f"was trained on ({len({(r.cohort, r.subject) for r in met})} subjects), so these figures flatter it."
        for graph in graphs
        if (met := trained_on(graph, scored))
    ]
