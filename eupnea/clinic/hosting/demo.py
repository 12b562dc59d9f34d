"""Simulated patients, to try the clinic with. Their sound goes through the real upload and the real analysis."""

import uuid
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import soundfile
from django.conf import settings
from django.utils import timezone

from eupnea.clinic.intake.store import store_upload
from eupnea.clinic.models import CLINICIAN, PATIENT, User
from eupnea.clinic.people import accounts
from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.data.simulate.breathing import simulate

_VISITS, _DAYS_APART, _RECORD_S = 14, 3, 30


def _breathing(rate_bpm: float, seed: int, duration_s: float = _RECORD_S, wheeze_hz: float | None = None) -> Array:
    rng = np.random.default_rng(seed)
    rate_bpm, ie_ratio = rng.normal(rate_bpm, 0.6), rng.normal(0.7, 0.03)
    return simulate(rate_bpm, duration_s, ie_ratio=ie_ratio, wheeze_hz=wheeze_hz, seed=seed).samples


def _room(duration_s: int, seed: int) -> Array:
    return 0.002 * np.random.default_rng(seed).standard_normal(duration_s * SAMPLE_RATE, np.float32)


def _worsening() -> Iterator[Array]:
    for visit in range(_VISITS):
        worse = max(0, visit - _VISITS + 4)
        yield _breathing(15 + 2.7 * worse, visit, wheeze_hz=420 if worse > 1 else None)


def _worsening_diary(visit: int) -> dict[str, Any]:
    worse = max(0, visit - _VISITS + 3)
    symptoms = {"symptoms": ["cough", "tightness"][: worse - 1]} if worse > 1 else {}
    return {"breathlessness": 1 + visit % 2 + worse, **symptoms, "medicine": "before"}


def _steady() -> Iterator[Array]:
    return (_breathing(16, 100 + visit) for visit in range(_VISITS))


def _pausing() -> Iterator[Array]:
    yield from (_breathing(14.5, 200 + visit) for visit in range(_VISITS // 2))
    yield np.concatenate([part for n in range(4) for part in (_room(28 * (n % 2), n), _breathing(14.5, 1, 150))])


def _beginning() -> Iterator[Array]:
    yield from (_room(_RECORD_S, 300), _breathing(17, 301))


_STORIES: tuple[Callable[[], Iterator[Array]], ...] = (_worsening, _steady, _pausing, _beginning)


def _demo_user(name: str, role: str, clinician: User | None = None) -> User:
    found = User.objects.filter(name=name, role=role, clinician=clinician, demo=True).first()
    schedule = {"every_days": _DAYS_APART, "record_at": ["08:00"], "scheduled_at": timezone.now()} if clinician else {}
    return found or accounts.add_user(name, role, clinician, demo=True, record_s=_RECORD_S, **schedule)


def fill_demo() -> tuple[User, User]:
    """Returns the clinician and the first patient. A second call adds only what is missing."""
    clinician = _demo_user("Demo clinician", CLINICIAN)
    patients = [_demo_user(f"Demo patient {n}", PATIENT, clinician) for n in range(1, len(_STORIES) + 1)]
    for number, (patient, story) in enumerate(zip(patients, _STORIES, strict=True)):
        sounds = list(story())
        for visit, samples in enumerate(sounds, 1):
            name = f"simulated-{visit}.wav"
            if not patient.recordings.filter(simulated=True, file_name=name).exists():
                scratch = settings.CLINIC_FOLDER.incoming / f"{uuid.uuid4()}.wav"
                soundfile.write(scratch, samples, SAMPLE_RATE)
                ago = timedelta(days=_DAYS_APART * (len(sounds) - visit), minutes=70 + 110 * number + 37 * (visit % 4))
                diary = _worsening_diary(visit) if story is _worsening else {}
                store_upload(patient, patient, scratch, name, timezone.now() - ago, True, place="mouth", diary=diary)
    return clinician, patients[0]
