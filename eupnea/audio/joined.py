"""Consecutive files as one source. Each is placed where it belongs, so that no gap is closed up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from eupnea.audio.decode import open_file
from eupnea.audio.faults import Faults
from eupnea.audio.source import Source
from eupnea.audio.start_times import Start
from eupnea.audio.timeline import Stretch, Timeline
from eupnea.audio.wording import counted, first_few
from eupnea.core.arrays import Array
from eupnea.errors import AudioError
from eupnea.result import ClockChange, Part


class Piece(NamedTuple):
    path: Path
    #: As expected. If the file cannot be read, it is taken to have lasted so long.
    length_s: float
    #: None if it states no time, and so follows the one before.
    start_s: float | None = None
    #: A gap or an overlap under this is only the rounding of the stated times.
    slack_s: float = 0.0
    #: Of files that should come before it, and are not there.
    absent_s: float = 0.0
    #: Its own header and that of the file before state their times, so an overlap between them is believed.
    by_headers: bool = False
    #: How much of its start has the same samples as the end of the file before.
    repeats_s: float = 0.0


@dataclass(frozen=True)
class Night:
    """One recording in one or more files of a folder."""

    #: What its result is called.
    file: str
    pieces: tuple[Piece, ...]
    start: Start | None = None
    clock_changes: tuple[ClockChange, ...] = ()
    notes: tuple[str, ...] = ()
    #: Why it is not to be read at all.
    refusal: str | None = None

    @property
    def path(self) -> Path:
        return self.pieces[0].path

    def absolute(self) -> "Night":
        return replace(self, pieces=tuple(piece._replace(path=piece.path.absolute()) for piece in self.pieces))


def open_night(night: Night, channel: str | None, track: int | None = None) -> Source:
    if night.refusal:
        raise AudioError(night.refusal)
    if len(night.pieces) > 1:
        source = _Joiner(night, channel, track).source()
    else:
        source = replace(open_file(night.path, channel, track), parts=[Part(str(night.path), 0.0)])
        source.faults.notes += night.notes
    tracks = {number: partial(open_night, night, channel, number) for number in source.tracks}
    return replace(source, tracks=dict(tracks), start=night.start)


class _Joiner:
    def __init__(self, night: Night, channel: str | None, track: int | None) -> None:
        self._night, self._channel, self._track = night, channel, track
        self._faults, self._parts = Faults(notes=list(night.notes)), list[Part]()
        self._gaps_s: list[float] = []
        self._overlaps_s: list[float] = []
        #: Overlaps by the files' times that nothing confirms. No sound is dropped for them.
        self._unconfirmed_s: list[float] = []
        self._damaged: list[str] = []
        self._forms: set[tuple[float, int]] = set()

    def source(self) -> Source:
        causes = []
        for piece in self._night.pieces:
            try:
                first, block = self._open(piece)
            except AudioError as error:
                causes.append(f"{piece.path.name}: {error}")
                continue
            blocks = self._blocks(Timeline(first.sample_rate, block.shape[1], self._faults))
            return Source(first.sample_rate, blocks, self._faults, first.tracks, parts=self._parts)
        raise AudioError(f"none of its {len(causes)} files can be read; the first is {causes[0]}")

    def _open(self, piece: Piece) -> tuple[Source, Array]:
        """The source after its first block, and that."""
        source = open_file(piece.path, self._channel, self._track)
        if source.faults.reasons:  # which would otherwise put the whole night in doubt
            raise AudioError(source.faults.reasons[0])
        if (block := next(source.blocks, None)) is None:
            raise AudioError("the file has a header, and no sound")
        return source, block

    def _blocks(self, timeline: Timeline) -> Iterator[Array]:
        owed_s = 0.0  # by the files that gave less sound than they should have
        behind_s = 0.0  # how far the stated times lag the timeline, by the overlaps that were kept
        for piece in self._night.pieces:
            gap_s = owed_s + piece.absent_s if piece.start_s is None else piece.start_s + behind_s - timeline.time_s
            gap_s = gap_s if abs(gap_s) >= piece.slack_s else 0.0
            if piece.repeats_s:
                gap_s = -piece.repeats_s
            elif gap_s < 0 and not piece.by_headers:
                self._unconfirmed_s.append(-gap_s)
                behind_s, gap_s = behind_s - gap_s, 0.0
            start_s = timeline.time_s + gap_s
            self._parts.append(Part(str(piece.path), round(start_s, 3)))
            try:
                source, block = self._open(piece)
            except AudioError as error:
                self._damaged.append(f"{piece.path.name} ({error})")
                owed_s = gap_s + piece.length_s
                continue
            self._gaps_s += [gap_s] if gap_s > 0 else []
            self._overlaps_s += [-gap_s] if gap_s < 0 else []
            self._forms.add((source.sample_rate, block.shape[1]))
            yield from timeline.lose(gap_s)
            yield from timeline.add(self._stretches(piece, source, block, round(max(0, -gap_s) * source.sample_rate)))
            self._faults.absorb(source.faults, start_s)
            self._faults.top_hz = min(self._faults.top_hz, source.sample_rate / 2)
            owed_s = source.faults.missing_s
        yield from timeline.flush()
        self._faults.notes += self._notes()

    def _stretches(self, piece: Piece, source: Source, first: Array, skipped: int) -> Iterator[Stretch]:
        frames, faults, cause = 0, source.faults, None
        try:
            for block in chain([first], source.blocks):
                if frames + len(block) > skipped:
                    yield Stretch(block[max(0, skipped - frames) :], source.sample_rate)
                frames += len(block)
        except (AudioError, OSError) as error:
            faults.missing_s, cause = max(0, piece.length_s - frames / source.sample_rate), str(error)
        if cause or faults.missing_s >= 0.05 or faults.damaged_packets or faults.unread_bytes:
            self._damaged.append(f"{piece.path.name} ({cause or 'read in part'})")

    def _notes(self) -> list[str]:
        forms = [f"{rate:g} Hz in {counted(channels, 'channel')}" for rate, channels in sorted(self._forms)]
        said = {
            f"Gaps between the files: {len(self._gaps_s)}, of {math.fsum(self._gaps_s):.1f} s in all. They count as "
            "lost signal, and not as pauses.": self._gaps_s,
            f"The files overlap: {math.fsum(self._overlaps_s):.1f} s at {counted(len(self._overlaps_s), 'place')} "
            "were counted once.": self._overlaps_s,
            f"Times that do not fit: by their names the files overlap by {math.fsum(self._unconfirmed_s):.1f} s at "
            f"{counted(len(self._unconfirmed_s), 'place')}, but their samples differ there. All the sound was kept, "
            "end to end.": self._unconfirmed_s,
            f"Damaged files: {first_few(self._damaged)}. What is missing counts as lost signal.": self._damaged,
            f"The files differ in form: {first_few(forms)}. Check that they are one recording.": len(forms) > 1,
        }
        return [text for text in said if said[text]]
