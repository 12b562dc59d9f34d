"""Lets a rhythm settle whether a doubtful sound is breathing.

Frame by frame, faint breathing under noise and the rustle of a kitchen get much the same probability. Over the whole
sound only the breathing has one clear rate.
"""

from typing import Any

#: A rate whose probability is above this speaks for breathing, and one below it against.
_NEUTRAL_CONFIDENCE = 0.55
#: The rhythm has its full say up to the first probability of breathing, and none from the second: real breathing can
#: be uneven.
_DOUBTFUL_UP_TO, _SURE_FROM = 0.75, 0.95


def rhythm_evidence(breathing: Any, rate_confidence: Any) -> Any:
    """What to add to the logit of breathing, for each unit of the weight that calibration chooses.

    Args:
        breathing: The pooled probability of breathing, as a numpy array or a tensor.
        rate_confidence: The uncalibrated probability of the rate that was found, likewise.

    Returns:
        Values of the same shape, from about -0.5 to 0.5.
    """
    say = ((_SURE_FROM - breathing) / (_SURE_FROM - _DOUBTFUL_UP_TO)).clip(0, 1)
    return say * (rate_confidence - _NEUTRAL_CONFIDENCE)


def with_more_odds(probability: Any, factor: Any) -> Any:
    """A probability whose odds are multiplied by `factor`."""
    return probability * factor / (1 + probability * (factor - 1))
