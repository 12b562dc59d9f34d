"""A result in a patient's words. It says whether the recording worked, and never what it means for their health."""

from dataclasses import dataclass

from eupnea.analysis.checked import COUNTED
from eupnea.result import Result

# By the words of the analysis's warnings.
_ADVICE = {
    "clipping": "It was too loud. Hold the phone beside your mouth, so that you do not blow on it.",
    "low level": "It was very quiet. Hold the phone closer, about a hand's width from your mouth.",
    "is silent": "It was silent. Check that nothing covers the microphone, and that no call or headset is using it.",
    "someone else": "Someone else's breathing could be heard. Record alone, with the phone close to you.",
    "noise suppression:": "The phone filtered the sound. Turn off voice isolation, and do not use a headset.",
    "too few breaths": "There were too few breaths in it. Keep going until the countdown ends.",
    "too uneven": "The breaths were too uneven to count. Rest for a few minutes first, and sit still.",
    "rate changes": "Your breathing changed speed along the way. Rest for a few minutes first.",
}
_SOUNDS = {
    "speech": "There was talking. Try not to speak, and turn off any TV or radio.",
    "cough": "There was coughing. If you can, wait until it has settled.",
}
_WHY = {
    "uncertain": "We heard your breathing, but could not count it with certainty.",
    "no_breathing": "We could not hear breathing in this recording.",
    "too_short": "The recording was too short to count your breaths.",
    "error": "We could not open this recording. That is not your fault.",
}
_CLOSER = "Find a quiet room, hold the phone close to your mouth, and breathe so that you can hear it yourself."


@dataclass(frozen=True)
class Answer:
    worked: bool
    title: str
    text: str
    advice: tuple[str, ...] = ()


def answer_for(result: Result) -> Answer:
    if result.status == "ok":
        who = "Your clinician" if COUNTED in result.warnings else "We"
        counted = f"{who} counted about {result.rate_bpm:.0f} breaths a minute."
        return Answer(True, "Thank you, that worked", counted)
    warnings, kinds = " ".join(result.warnings).lower(), {sound.kind for sound in result.sounds or ()}
    advice = [text for words, text in _ADVICE.items() if words in warnings]
    advice += [text for kind, text in _SOUNDS.items() if kind in kinds]
    if not advice and result.status != "error":
        advice = [_CLOSER]
    return Answer(False, "Please record again", _WHY[result.status], tuple(advice))
