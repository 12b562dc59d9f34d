"""A folder to labelled recordings: the public sets, or a user's own."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import soundfile

from eupnea.arrays import SAMPLE_RATE
from eupnea.audio.files import find_audio
from eupnea.audio.mono import read_mono
from eupnea.data import icbhi
from eupnea.data.labels import read_sprsound_events, read_track
from eupnea.data.recording import LabelledRecording
from eupnea.data.text import Row, parse_number, read_table
from eupnea.data.track_finder import TrackFinder
from eupnea.data.upstream import upstream_rows
from eupnea.errors import EupneaError, LabelError
from eupnea.intervals import Interval, covered_s, merge
from eupnea.result import SOUND_KINDS

OWN = "own"
#: Less unknown time than this hides no breath.
_UNKNOWN_S = 0.6
#: A label may end this long after its sound.
_OVERHANG_S = 1.0
_MOST_NOTES = 5
_CLIP_KINDS = (*SOUND_KINDS, "room", "other")
_SPLITS = {"train": "train", "test": "test", "val": "validation", "validation": "validation", "": None}


def _cycles_between(onsets_s: list[float], unknown: Sequence[Interval] = ()) -> tuple[Interval, ...]:
    """Not across unknown time, which may hold further breaths."""
    cycles = (Interval(start_s, end_s) for start_s, end_s in pairwise(onsets_s) if end_s > start_s)
    return tuple(cycle for cycle in cycles if covered_s(cycle, unknown) < _UNKNOWN_S)


def _mean_rate_bpm(cycles: tuple[Interval, ...]) -> float | None:
    return 60 * len(cycles) / sum(c.end_s - c.start_s for c in cycles) if len(cycles) >= 2 else None


def _overlaps(event: Interval, others: list[Interval]) -> bool:
    return any(min(event.end_s, other.end_s) - max(event.start_s, other.start_s) >= 0.05 for other in others)


def _lung_events(phases: list[Interval], marks: list[Interval], sought: str) -> tuple[Interval, ...]:
    """Each phase, labelled by whether it holds a mark. A wheeze or crackle outside the phases is an event itself."""
    known = [phase for phase in phases if phase.label != "other"]
    alone = [mark for mark in marks if mark.label in ("wheeze", "crackle") and not _overlaps(mark, known)]
    found = [mark for mark in marks if mark.label == sought]
    return tuple(e._replace(label=sought if _overlaps(e, found) else "normal") for e in sorted([*known, *alone]))


def _with_track(recording: LabelledRecording, track: Path | None) -> LabelledRecording:
    if track is None:
        return recording
    notes: Counter[str] = Counter()
    intervals = read_track(track, notes)
    phases = [i for i in intervals if i.label in ("inhale", "exhale", "breath", "other")]
    sounds = [i for i in intervals if i.label in SOUND_KINDS]
    # A snore is a breath. Under the other sounds, the breath is unknown.
    phases = sorted([*phases, *(sound._replace(label="other") for sound in sounds if sound.label != "snore")])
    phases = sorted(
        [*phases, *(s._replace(label="breath") for s in sounds if s.label == "snore" and not _overlaps(s, phases))]
    )
    wheezes = [i for i in intervals if i.label == "wheeze"]
    return replace(
        recording,
        phases=tuple(phases),
        sounds=tuple(sounds),
        track=track,
        notes=tuple(notes.elements()),
        gaps_are_pauses=any(phase.label != "other" for phase in phases),
        cycles=_cycles_between(
            [phase.start_s for phase in phases if phase.label == "inhale"],
            merge(p for p in phases if p.label == "other"),
        ),
        wheeze_times=tuple(wheezes),
        wheeze_events=_lung_events(phases, intervals, "wheeze"),
        crackle_events=_lung_events(phases, intervals, "crackle"),
    )


def _check_length(recording: LabelledRecording) -> None:
    marks = (*recording.phases, *recording.wheeze_events, *recording.sounds)
    end_s = max((mark.end_s for mark in marks), default=0)
    # A header is quick to read, and only one that says too little needs checking.
    with suppress(soundfile.SoundFileError, TypeError):
        if not marks or end_s <= soundfile.info(recording.path).duration + _OVERHANG_S:
            return
    duration_s = len(read_mono(recording.path)[0]) / SAMPLE_RATE if marks else 0
    if end_s > duration_s + _OVERHANG_S:
        raise LabelError(
            f"{recording.track}: has labels up to {end_s:g} s, but {recording.path} ends at {duration_s:.1f} s; "
            "is it the track of another recording?"
        )


def _load_own(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    recording = _with_track(recording, track)
    _check_length(recording)
    return replace(recording, rate_bpm=recording.rate_bpm or _mean_rate_bpm(recording.cycles))


def _load_rrujo(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    return replace(recording, paced=True, wheeze_free=True)


def _load_coswara(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    recording = _with_track(recording, track)
    recording = replace(
        recording,
        device="phone",
        model_labelled=True,
        wheeze_free=True,
        wheeze_times=None,
        wheeze_events=(),
        crackle_events=(),
    )
    sounds_a_breath = {"one_sound_a_breath": 1, "two_sounds_a_breath": 2}.get(row.get("labels").lower())
    if sounds_a_breath:
        cycles = _cycles_between([phase.start_s for phase in recording.phases][::sounds_a_breath])
        recording = replace(recording, cycles=cycles, cycles_start_at_inhale=False, gaps_are_pauses=False)
    counted_bpm = _mean_rate_bpm(recording.cycles)
    # A sound that the labels missed would join two breaths into one cycle.
    if not (counted_bpm and recording.rate_bpm and abs(counted_bpm / recording.rate_bpm - 1) < 0.12):
        recording = replace(recording, cycles=())
    return recording


def _load_hf_lung(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    return replace(_with_track(recording, track), gaps_are_pauses=False)


def _load_sprsound(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    events = Path(row.get("events") or recording.path.with_suffix(".json"))
    wheezes, crackles = (read_sprsound_events(events, s) for s in ("wheeze", "crackle"))
    return replace(recording, wheeze_events=tuple(wheezes), crackle_events=tuple(crackles))


def _load_not_breathing(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    return replace(recording, breathing=False, wheeze_free=True, device=row.get("kind"))


def _load_sounds(recording: LabelledRecording, row: Row, track: Path | None) -> LabelledRecording:
    kind = row.get("kind").lower()
    if kind not in _CLIP_KINDS:
        raise LabelError(f"{row.place}: the kind '{row.get('kind')}' is none of {', '.join(_CLIP_KINDS)}")
    people_of = "coswara" if recording.file.startswith("coswara/") else None
    return replace(recording, kind=kind, people_of=people_of, breathing=kind == "snore")


#: Each adds its set's labels to what the index says. ICBHI needs no index, and is read by `icbhi.py`.
LOADERS: dict[str, Callable[[LabelledRecording, Row, Path | None], LabelledRecording]] = {
    "rrujo": _load_rrujo,
    "coswara": _load_coswara,
    "hf_lung": _load_hf_lung,
    "sprsound": _load_sprsound,
    "not_breathing": _load_not_breathing,
    "sounds": _load_sounds,
    OWN: _load_own,
}


def _recognise(folder: Path, rows: list[Row]) -> str:
    first = Path(rows[0].get("file"))
    if all(icbhi.NAME.fullmatch(Path(row.get("file")).stem) for row in rows):
        return "icbhi"
    name = folder.resolve().name.lower()
    # People call their own folders "sounds" too.
    if name in LOADERS and (name != "sounds" or any(row.get("kind").lower() in _CLIP_KINDS for row in rows)):
        return name
    if re.match(r"(steth_\d{8}_|trunc_\d{4}-)", first.name):
        return "hf_lung"
    if re.fullmatch(r"\d+_[\d.]+_[01]_p\d_\d+", first.stem):
        return "sprsound"
    return OWN


def _find_index(folder: Path) -> Path | None:
    tables = [p for p in sorted(folder.iterdir()) if p.suffix.lower() == ".csv" and not p.name.startswith(".")]
    named = [path for path in tables if path.name.lower() == "index.csv"]
    if named:
        return named[0]
    tables = [path for path in tables if _lists_files(path)]
    if len(tables) > 1:
        raise LabelError(f"{folder}: several CSV files list recordings; name the right one index.csv")
    return tables[0] if tables else None


def _lists_files(table: Path) -> bool:
    try:
        rows = read_table(table, "file")
    except LabelError as error:
        if "no header" in str(error):
            return False
        raise
    return bool(rows) and "status" not in rows[0].cells  # a `status` column marks our own results


def _locate(folder: Path, row: Row, by_folded_name: dict[str, Path]) -> Path:
    file = row.get("file").replace("\\", "/")
    path = folder / file if (folder / file).is_file() else by_folded_name.get(_fold(file))
    if path is None:
        hint = "" if file.isascii() else "; if its letters look wrong, save the index as UTF-8"
        raise LabelError(f"{row.place}: no recording '{file}'{hint}")
    return path


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _from_row(row: Row, path: Path, file: str, dataset: str) -> LabelledRecording:
    rate_text = row.get("rate_bpm")
    rate_bpm = parse_number(rate_text)
    if rate_text.lower() not in ("", "na", "n/a", "nan", "null", "-") and not (rate_bpm and 1 <= rate_bpm <= 200):
        raise LabelError(f"{row.place}: the rate '{rate_text}' is not a number of breaths a minute, 1 to 200")
    if row.get("split").lower() not in _SPLITS:
        raise LabelError(f"{row.place}: the split '{row.get('split')}' is not train, validation or test")
    if not row.get("subject"):
        raise LabelError(f"{row.place}: no 'subject'; it keeps a person out of both training and testing")
    split = _SPLITS[row.get("split").lower()]
    return LabelledRecording(path, dataset, file, _fold(row.get("subject")), split, row.get("device"), True, rate_bpm)


def _load_set(folder: Path, index: Path | None, tracks: TrackFinder, below: str = "") -> list[LabelledRecording]:
    files = {path.relative_to(folder).as_posix(): path for path in find_audio(folder)[0]}
    if index:
        rows = read_table(index, "file")
    elif published := upstream_rows(folder, files):
        return [r for name, rows in published.items() for r in _load_rows(folder, name, rows, files, tracks, below)]
    else:  # the top folder stands for the person, or else the file does
        rows = [Row(str(path), {"file": file, "subject": file.split("/")[0]}) for file, path in files.items()]
    return _load_rows(folder, _recognise(folder, rows), rows, files, tracks, below) if rows else []


def _load_rows(
    folder: Path, dataset: str, rows: list[Row], files: dict[str, Path], tracks: TrackFinder, below: str
) -> list[LabelledRecording]:
    sides = icbhi.read_official_split(folder) if dataset == "icbhi" else {}
    by_folded_name = {_fold(file): path for file, path in files.items()}
    recordings: dict[Path, LabelledRecording] = {}
    for row in rows:
        path = _locate(folder, row, by_folded_name)
        if path in recordings:
            raise LabelError(f"{row.place}: '{row.get('file')}' is listed twice")
        file = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.as_posix()
        if dataset == "icbhi":
            recording = icbhi.load_icbhi_recording(path, file, sides)
            recordings[path] = replace(recording, split=_SPLITS.get(row.get("split").lower()) or recording.split)
        else:
            track = tracks.find(path, f"{below}{file}")
            recordings[path] = LOADERS[dataset](_from_row(row, path, file, dataset), row, track)
    return list(recordings.values())


def load_recordings(folder: Path, labels: Path | None = None) -> list[LabelledRecording]:
    """One set, or a folder of sets. Corrected tracks under `labels` take the place of those beside the recordings."""
    for given in (folder, labels):
        if given and not given.is_dir():
            raise EupneaError(f"{given}: no such folder")
    index, tracks = _find_index(folder), TrackFinder(labels)
    children = [child for child in sorted(folder.iterdir()) if child.is_dir() and child.name[0] != "."]
    indexes = {} if index else {child: _find_index(child) for child in children}
    if any(indexes.values()):
        recordings = [
            replace(r, file=f"{child.name}/{r.file}") if r.dataset == OWN else r
            for child in children
            for r in _load_set(child, indexes[child], tracks, f"{child.name}/")
        ]
    else:
        recordings = _load_set(folder, index, tracks)
    if not recordings:
        raise EupneaError(f"{folder}: no recordings found")
    tracks.report(any(recording.shows_breaths for recording in recordings))
    _report_notes(recordings)
    return recordings


def _report_notes(recordings: list[LabelledRecording]) -> None:
    log, notes = logging.getLogger("eupnea"), Counter(note for recording in recordings for note in recording.notes)
    for note, count in notes.most_common(_MOST_NOTES):
        log.warning("%d %s, as in %s.", count, note, next(r.track for r in recordings if note in r.notes))
    if len(notes) > _MOST_NOTES:
        log.warning("So for %d further texts.", len(notes) - _MOST_NOTES)
    own = [recording for recording in recordings if recording.dataset == OWN]
    if unrated := [recording for recording in own if not recording.rate_bpm]:
        log.warning(
            "%d of your %d recordings have no rate, in the index or from three marked inhales, so none is learnt "
            "or scored for them, as for %s.",
            len(unrated),
            len(own),
            unrated[0].path,
        )


def set_names() -> tuple[str, ...]:
    return ("icbhi", *LOADERS)
