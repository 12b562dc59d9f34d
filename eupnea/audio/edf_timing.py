"""Which records of an EDF can be used, and when each was recorded. EDF+'s onsets are checked against the header."""

from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from eupnea.audio.edf_records import Records
from eupnea.audio.edf_slips import records_in_step
from eupnea.audio.faults import Faults
from eupnea.audio.timeline import LATE_S
from eupnea.audio.wording import counted

#: Onsets that advance by the header's record length, within this share, are only rounded.
_ROUNDING_SHARE = 0.03


class Run(NamedTuple):
    """Records that follow each other, in the file and in time."""

    positions: range
    #: The time that is missing before them.
    gap_s: float = 0.0
    #: Time is repeated just before them.
    broken: bool = False


@dataclass(frozen=True)
class Timing:
    runs: list[Run]
    record_s: float
    #: The first record's onset.
    first_s: float = 0.0

    @property
    def length_s(self) -> float:
        return sum(run.gap_s + len(run.positions) * self.record_s for run in self.runs)


def time_records(records: Records, sound: range, faults: Faults) -> Timing:
    """Places the records in time.

    Args:
        records: Those of one file.
        sound: The bytes of a record that hold the wanted signal.
        faults: Gains all that is damaged, missing or contradictory.

    Returns:
        The usable records, and the gaps between them.
    """
    if records.onset_place and (records.onset_s(records.header.size_bytes) is not None or records.next_timed(0)):
        return _by_onsets(records, sound, faults)
    count = records_in_step(records)
    if count < len(records.positions):
        faults.unread_bytes += records.end - records.positions[count]
        faults.reasons.append(
            f"the EDF has lost bytes after about {count * records.header.record_s:g} s, and was read only up to there"
        )
    else:
        _check_size(records, count, records.odd_bytes, faults)
    return Timing([Run(records.positions[:count])], records.header.record_s)


def _check_size(records: Records, count: int, odd_bytes: int, faults: Faults) -> None:
    header = records.header
    surplus_s = (count - header.stated_records) * header.record_s if header.stated_records > 0 else 0
    faults.recovered_s += max(0, surplus_s)
    faults.missing_s += max(0, -surplus_s)
    faults.unread_bytes += odd_bytes if surplus_s >= 0 else 0


def _by_onsets(records: Records, sound: range, faults: Faults) -> Timing:
    onsets_s, damaged, end = _read_onsets(records, sound)
    header, size = records.header, records.size_bytes
    if damaged:
        faults.notes.append(
            f"Damaged EDF: its records are out of step or unreadable at {counted(len(damaged), 'place')}, first near "
            f"{(damaged[0] - header.size_bytes) // size * header.record_s:g} s. Those were left out, and count as lost "
            "signal. Copy it again from the recorder."
        )
        faults.unread_bytes += records.end - end
    else:
        _check_size(records, len(onsets_s), records.end - end, faults)
    stated = [(at, onset_s) for at, onset_s in onsets_s.items() if onset_s is not None]
    steps_s = [later_s - onset_s for (at, onset_s), (later, later_s) in pairwise(stated) if later - at == size]
    step_s, record_s = median_low(steps_s or [header.record_s]), header.record_s
    if step_s <= 0:  # a writer that does not keep the time
        onsets_s = dict.fromkeys(onsets_s)
    elif step_s < (1 - _ROUNDING_SHARE) * record_s or (
        step_s > (1 + _ROUNDING_SHARE) * record_s and len(steps_s) > 1 and not header.discontinuous
    ):
        faults.reasons.append(
            f"the header contradicts itself, with records of {record_s:g} s that are {step_s:g} s apart"
        )
        record_s = min(record_s, step_s)  # records cannot overlap
    first_at, first_s = stated[0] if stated else (header.size_bytes, 0.0)
    if first_at != header.size_bytes:  # the very first record is damaged
        first_s = max(0.0, first_s + (header.size_bytes - first_at) // size * record_s)
    runs = _runs(onsets_s, size, record_s, first_s)
    faults.gaps += sum(run.gap_s > 0 for run in runs)
    faults.gaps_s += sum(run.gap_s for run in runs)
    return Timing(runs, record_s, first_s)


def _read_onsets(records: Records, sound: range) -> tuple[dict[int, float | None], list[int], int]:
    """Each usable record's onset by its position; the positions of damage; and where the readable records end."""
    onsets_s: dict[int, float | None] = {}
    damaged, at, size = [], records.header.size_bytes, records.size_bytes
    while at + size <= records.end:
        if (onset_s := records.onset_s(at)) is not None:
            onsets_s[at], at = onset_s, at + size
            continue
        resumed = records.next_timed(at - size)
        if records.is_blank(at) and (resumed is None or (resumed - at) % size == 0):
            untimed = range(at, resumed or records.end - size + 1, size)
            onsets_s |= dict.fromkeys(untimed)
            at += len(untimed) * size
            continue
        # The damage starts anywhere between two readable onsets, so the sound between those is not used.
        damaged.append(at)
        sound_comes_first = sound.start < records.onset_place.start
        if not sound_comes_first:
            onsets_s.pop(at - size, None)
        if resumed is None:
            break
        at = resumed + size * sound_comes_first
    return onsets_s, damaged, min(at, records.end)


def _runs(onsets_s: dict[int, float | None], size: int, record_s: float, due_s: float) -> list[Run]:
    runs: list[Run] = []
    for at, onset_s in onsets_s.items():
        late_s = 0.0 if onset_s is None else onset_s - due_s
        following_s = onsets_s.get(at + size)
        if abs(late_s) >= LATE_S and following_s is not None and abs(following_s - record_s - due_s) < LATE_S:
            late_s = 0.0  # one odd onset moves nothing
        if runs and abs(late_s) < LATE_S and runs[-1].positions.stop == at:
            runs[-1] = runs[-1]._replace(positions=range(runs[-1].positions.start, at + size, size))
        else:
            runs.append(Run(range(at, at + size, size), late_s if late_s >= LATE_S else 0.0, late_s <= -LATE_S))
        # Slight lateness adds up until it is a gap. Slight earliness is a clock's drift, and repeats no sound.
        due_s += record_s + (0.0 if 0 < late_s < LATE_S else late_s)
    return runs
