"""A pause says whether a guard took breaths out near it."""

from eupnea import AlarmRules, Result
from eupnea.analysis.unheard import without_lost_time
from eupnea.core.intervals import Interval
from tests.analysis.test_checked import breaths, modelled


def test_only_the_pause_in_the_guards_chunk_is_in_doubt():
    marks = [*breaths(15, 0, 8), *breaths(15, 24, 32), *breaths(15, 52, 60)]
    result = modelled(marks, silenced=[Interval(30, 60, "someone_else")])
    assert [pause.doubt for pause in result.pauses] == [None, "someone_else"]
    assert ["doubt" in pause for pause in result.to_dict()["pauses"]] == [False, True]
    assert Result.from_dict(result.to_dict()) == result
    shortened = without_lost_time(result, [Interval(48, 52)], AlarmRules())
    assert [pause.doubt for pause in shortened.pauses] == [None, "someone_else"]
