"""Turns the network's own certainty into a probability, and sets the thresholds, on validation subjects."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from eupnea.arrays import Array
from eupnea.closeness import is_close
from eupnea.data.trials import Clip

#: The `ok` threshold has the least cost, where a wrong `ok` costs this many right rates left `uncertain`.
#: A cap on the share of wrong ones would let one mislabelled recording push it to the top.
_WRONG_COST = 5
#: Cross-validation on all training subjects puts it here, and a clip or two must not move it far.
_USUAL_OK, _PULL = 0.76, 150
#: "No breathing" hides the phases and wheezes too, so it is said of at most this share of real breathing.
_UNHEARD_SHARE = 0.01


def calibrate(trials: list[tuple[Clip, float, float, float]]) -> dict[str, float]:
    """From each clip with its rate, raw confidence and probability of breathing."""
    rated = np.array([(clip.rate_bpm, *found) for clip, *found in trials if clip.rate_bpm], float).reshape(-1, 4)
    close = is_close(rated[:, 0], rated[:, 1])
    raw = logit(np.clip(rated[:, 2], 1e-4, 1 - 1e-4))

    def cost(line: Array) -> float:
        # The pull towards "no change" keeps a handful of validation files from claiming certainty.
        margin = (line[0] * raw + line[1]) * np.where(close, 1, -1)
        return float(np.logaddexp(0, -margin).sum() + 10 * (line[0] - 1) ** 2 + 2 * line[1] ** 2)

    slope, intercept = minimize(cost, [1.0, 0.0]).x
    confidence = expit(slope * raw + intercept) * rated[:, 3]
    candidates = np.arange(70, 91) / 100
    trusted = confidence >= candidates[:, None]
    costs = _WRONG_COST * (trusted & ~close).sum(1) + (~trusted & close).sum(1)
    ok = candidates[(costs + _PULL * np.abs(candidates - _USUAL_OK)).argmin()]
    heard = [breathing for clip, _, _, breathing in trials if clip.breathing and clip.clean]
    breathing = float(np.clip(np.quantile(heard, _UNHEARD_SHARE) if heard else 0.2, 0.1, 0.3))
    return {
        "slope": round(float(slope), 4),
        "intercept": round(float(intercept), 4),
        "ok": float(ok),
        "breathing": round(breathing, 3),
        "clips": len(rated),
    }
