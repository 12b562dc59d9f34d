"""Which validation subjects are fair to two models."""

from collections.abc import Sequence

from eupnea.data.partition import make_partition
from eupnea.data.provenance import trained_on
from eupnea.data.recording import LabelledRecording
from eupnea.methods.graphs import Graph

#: As `data.validation_folds` is by default.
_FOLDS = 6


def fairest_validation(
    recordings: Sequence[LabelledRecording], graphs: Sequence[Graph]
) -> tuple[int, list[LabelledRecording]]:
    """The fold of the training side of which these graphs have learnt least, and its recordings.

    Each config holds out a fold of its own, and the two shipped networks' differ.
    """
    sided = [recording for recording in recordings if recording.split]
    folds = [make_partition(sided, validation_fold=fold, validation_folds=_FOLDS).validation for fold in range(_FOLDS)]
    return min(enumerate(folds), key=lambda fold: sum(len(trained_on(graph, fold[1])) for graph in graphs))
