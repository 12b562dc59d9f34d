"""Telling a repeated request from a new one.

A sender whose reply was lost cannot know whether the request arrived, and sends it again. Content cannot identify such
a retry: two silent takes are the same bytes. So a sender may give each upload or note an idempotency key.
"""

import re

from django.db.models import QuerySet

from eupnea.clinic.models import KEY_LENGTH, Recording
from eupnea.errors import EupneaError


def check_key(key: str) -> None:
    """Raises EupneaError unless `key` is empty, which means that there is none, or can be stored as it is."""
    if not re.fullmatch(f"[!-~]{{0,{KEY_LENGTH}}}", key):
        raise EupneaError(f"key is at most {KEY_LENGTH} ASCII characters without spaces, such as a UUID.")


def key_reused(what: str) -> EupneaError:
    """Returns the error for a key that came with other content before. `what` is "upload" or "note"."""
    return EupneaError(f"This key was already used for a different {what}. Give each {what} a new key.")


def earlier_upload(stored: QuerySet, new: Recording) -> Recording | None:
    """Finds the recording that an upload repeats. Call it while the patient is held.

    Args:
        stored: The patient's recordings.
        new: The upload, not saved yet.

    Returns:
        The stored recording, or None if the upload is a new one.

    Raises:
        EupneaError: The key is that of another sound or other answers, which treating it as a retry would lose.
    """
    same_sound = stored.filter(sha256=new.sha256).order_by("uploaded_at")
    same_answers = [recording for recording in same_sound if recording.diary == new.diary]
    if not new.key:
        return same_answers[0] if same_answers else None if new.diary else same_sound.first()
    # The exclusion lets SQLite use the partial index on keys.
    if keyed := stored.exclude(key="").filter(key=new.key).first():
        if (keyed.sha256, keyed.diary) != (new.sha256, new.diary):
            raise key_reused("upload")
        return keyed
    # The first attempt may have come from a page or an app that did not send keys yet.
    return next((one for one in same_answers if not one.key and one.recorded_at == new.recorded_at), None)
