"""Aya and Narducci: the rate from the peaks of an RMS envelope, at 10 kHz."""

import numpy as np

from eupnea.core.arrays import Array

_BAND_HZ, _ORDER = (300, 3000), 8
#: The paper states neither the ripple, the envelope's cutoff nor what counts as a peak. These suit the
#: 9 to 28 breaths a minute that it tested, on the chest, where the inhale stands out.
_RIPPLE_DB, _ENVELOPE_CUTOFF_HZ, _LEAST_GAP_S, _PROMINENCE_SHARE = 0.5, 0.8, 1.2, 0.35


def aya_rate(samples: Array, sample_rate: int) -> float | None:
    from scipy import signal

    band = signal.sosfilt(
        signal.cheby1(_ORDER // 2, _RIPPLE_DB, _BAND_HZ, "bandpass", fs=sample_rate, output="sos"), samples
    )
    power = signal.sosfiltfilt(
        signal.butter(2, _ENVELOPE_CUTOFF_HZ, fs=sample_rate, output="sos"), band**2, padtype="even"
    )
    envelope = np.sqrt(np.maximum(power[:: sample_rate // 100], 0))
    swing = np.subtract(*np.quantile(envelope, [0.95, 0.05]))
    peaks, _ = signal.find_peaks(envelope, distance=100 * _LEAST_GAP_S, prominence=_PROMINENCE_SHARE * swing)
    return float(60 * 100 / np.diff(peaks).mean()) if len(peaks) > 1 else None
