"""Files that state their times, to runs that are each one recording."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from eupnea.audio.clock import in_zone
from eupnea.batch.join.files import MAX_GAP_S, File

Run = list[File]

#: A recorder may need this long to close one file and open the next.
_SEAM_S = 10
#: Files whose names have nothing in common are of one recording only if they lie this close.
_STRANGERS_S = 60
_HOUR_S = 3600
#: Clocks are changed early on a Sunday in one of these months.
_SUNDAY, _MONTHS, _LATEST_HOUR = 6, (3, 4, 9, 10, 11), 8
#: More recorders than this do not run at once into one folder.
_MOST_OPEN = 64


def _in_season(file: File) -> bool:
    """Could its time, which names no zone, be the first after a change of clocks?"""
    assert file.start
    moment = file.start.time
    return not moment.tzinfo and moment.weekday() == _SUNDAY and moment.month in _MONTHS and moment.hour < _LATEST_HOUR


def may_be_clock_change(before: File, after: File, shift_s: float) -> bool:
    """Do the times fit clocks that were put forward so far?"""
    return abs(after.at_s - before.end_s - shift_s) <= _SEAM_S + after.slack_s and _in_season(after)


class Linker:
    def __init__(self, files: Sequence[File], zone: ZoneInfo | None) -> None:
        self._files, self._zone = files, zone
        self._labels = Counter(file.label for file in files)

    def runs(self) -> list[Run]:
        """Seamless ones first: else the two hours that share their times as clocks go back would be shuffled."""
        runs = self._link([[file] for file in self._files], self._is_seamless, _SEAM_S)
        return self._link(self._over_repeated_hour(runs), self._may_follow, MAX_GAP_S)

    def _link(self, runs: Sequence[Run], fits: Callable[[File, File], bool], reach_s: float) -> list[Run]:
        linked: list[Run] = []
        unfinished: list[Run] = []
        for run in sorted(runs, key=lambda run: (run[0].at_s, run[0].rank)):
            first = run[0]
            earliest_s = first.at_s - reach_s - first.slack_s
            unfinished = [other for other in unfinished[-_MOST_OPEN:] if other[-1].end_s >= earliest_s]
            fitting = [other for other in unfinished if fits(other[-1], first)]
            if best := min(fitting, key=lambda other: self._distance(other[-1], first), default=None):
                first.shift_s = self._put_forward_s(best[-1], first)
                best += run
            else:
                linked.append(list(run))
                unfinished.append(linked[-1])
        return linked

    def _distance(self, before: File, after: File) -> tuple[bool, float, bool, int]:
        apart = abs(after.at_s - before.end_s) // (2 * after.slack_s)
        return (
            before.label != after.label,
            apart,
            before.path.suffix != after.path.suffix,
            abs(after.rank - before.rank),
        )

    def _one_recorder(self, before: File, after: File) -> bool:
        assert before.start and after.start
        if (before.start.time.tzinfo is None) != (after.start.time.tzinfo is None) or before.whose != after.whose:
            return False
        if before.start.owner != after.start.owner and before.start.owner and after.start.owner:
            return False
        if before.named and after.named:  # what a recorder writes beside the time stays the same, or counts
            counts = self._labels[before.label] == self._labels[after.label] == 1
            return before.label == after.label or (counts and before.words == after.words)
        return True

    def _is_seamless(self, before: File, after: File) -> bool:
        reach_s = min(_SEAM_S, before.length_s / 2) + after.slack_s
        return abs(after.at_s - before.end_s) <= reach_s and self._may_follow(before, after)

    def _may_follow(self, before: File, after: File) -> bool:
        if not self._one_recorder(before, after):
            return False
        gap_s = after.at_s - before.end_s
        if gap_s >= 0:
            return gap_s <= (MAX_GAP_S if before.words == after.words else _STRANGERS_S)
        if before.read_s is None:  # its length is only assumed
            return True
        shorter_s = min(before.length_s, after.length_s)
        # One that mostly repeats another is a copy of it, or another microphone's.
        most_s = shorter_s if before.label == after.label else shorter_s / 2
        return after.at_s > before.at_s and -gap_s < max(most_s, after.slack_s)

    def _zone_shift_s(self, before: datetime, after: datetime) -> float:
        earlier, later = (in_zone(moment, self._zone).utcoffset() or timedelta() for moment in (before, after))
        return (later - earlier).total_seconds()

    def _put_forward_s(self, before: File, after: File) -> float:
        """The skipped hour could also be a gap, so the time zone must say that it was skipped."""
        assert before.start and after.start
        if (
            after.start.time.tzinfo
            or after.at_s - before.end_s < _HOUR_S - after.slack_s
            or not after.start.recorded_at
        ):
            return 0.0
        return max(0.0, self._zone_shift_s(before.start.time, after.start.time))

    def _over_repeated_hour(self, runs: list[Run]) -> list[Run]:
        for later in [run for run in runs if _in_season(run[0])]:
            if earlier := next((run for run in runs if run is not later and self._put_back(run, later)), None):
                later[0].shift_s = -_HOUR_S
                earlier += later
                runs.remove(later)
        return runs

    def _put_back(self, earlier: Run, later: Run) -> bool:
        """The times fit, and no other order does: the runs overlap, or their names count on."""
        before, after = earlier[-1], later[0]
        if not (may_be_clock_change(before, after, -_HOUR_S) and self._one_recorder(before, after)):
            return False
        if later[-1].end_s > earlier[0].at_s + _SEAM_S or after.rank == before.rank + 1:
            return True
        # A few minutes on each side of the change could also be the two ends of one hour.
        assert after.start
        hour = timedelta(hours=1)
        return self._zone_shift_s(after.start.time - hour, after.start.time + 2 * hour) < 0
