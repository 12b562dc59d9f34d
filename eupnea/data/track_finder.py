"""Which label track belongs to a recording, and whether a person has looked at it."""

import logging
from pathlib import Path

from eupnea.data.journal import StoredTracks
from eupnea.errors import EupneaError

_ADVICE = "Correct a track, or add a label 'confirmed' to one that needs no change."


def _by_name(base: Path) -> Path | None:
    names = (f"{base.name}.txt", f"{base.stem}.txt", f"{base.stem}.TXT", f"{base.stem}_label.txt")
    return next((path for path in map(base.with_name, names) if path.is_file()), None)


class TrackFinder:
    """A track under `labels` comes before the one beside the recording, unless it is still as `infer` wrote it."""

    def __init__(self, labels: Path | None) -> None:
        self._labels = labels
        self._stored = StoredTracks(labels) if labels else None
        self._taken = self._untouched = 0

    def find(self, recording: Path, file: str) -> Path | None:
        """`file` is the recording's path within the data."""
        if self._labels and self._stored and (track := self._stored.find(recording, _by_name(self._labels / file))):
            if not self._stored.is_untouched(track):
                self._taken += 1
                return track
            self._untouched += 1
        return _by_name(recording)

    def report(self, any_labels: bool) -> None:
        if not self._labels:
            return
        if self._untouched and not any_labels:
            raise EupneaError(
                f"{self._labels}: none of its {self._untouched} tracks has been corrected, "
                f"and a model's own output is no truth. {_ADVICE}"
            )
        log = logging.getLogger("eupnea")
        log.warning("Took %d corrected track%s from %s.", self._taken, "s" * (self._taken != 1), self._labels)
        if self._untouched:
            log.warning("Left out %d that nobody has corrected. %s", self._untouched, _ADVICE)
