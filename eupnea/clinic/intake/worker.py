"""Takes recordings from the queue in the database. Any number of workers may share it.

A worker claims a recording by moving its `due_at` a little into the future, and keeps doing so while it works. If the
worker is killed, that time passes and another takes over.
"""

import logging
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import close_old_connections, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from eupnea.clinic.assessment.review import move, refresh
from eupnea.clinic.hosting.folder import flush, put_in_place
from eupnea.clinic.intake.analyst import Analyst, Died, Failed, Outcome, Task
from eupnea.clinic.intake.store import hold
from eupnea.clinic.intake.times import stated_time
from eupnea.clinic.models import Analysis, Recording, User
from eupnea.clinic.outputs.mail import owe_notices
from eupnea.infer import Analyzer, Options
from eupnea.report.view import describe_models
from eupnea.result import Result

_LEASE = timedelta(seconds=10)
_RENEW_S, _IDLE_S, _TROUBLE_S, _TIDY_S = 2, 0.25, 5, 3600
_log = logging.getLogger("eupnea")


class _Abandoned(Exception):
    """The recording was deleted or taken over, or the worker was told to stop."""


def claim_next() -> Recording | None:
    due = Recording.objects.filter(due_at__lte=timezone.now())
    for key in due.order_by("due_at").values_list("pk", flat=True)[:20]:
        claim = uuid.uuid4()
        if due.filter(pk=key).update(claim=claim, due_at=timezone.now() + _LEASE):
            return Recording.objects.select_related("patient").filter(pk=key, claim=claim).first()
    return None


def _if_ours(recording: Recording) -> QuerySet:
    return Recording.objects.filter(pk=recording.pk, claim=recording.claim)


class Worker:
    def __init__(self, options: Options, analyst: Analyst) -> None:
        self._options, self._analyst = options, analyst
        self._analyzer = Analyzer(options)
        self._renewed_s = 0.0
        self.stopping = threading.Event()

    def run(self) -> None:
        tidied_s = -float(_TIDY_S)
        while not self.stopping.is_set():
            try:
                close_old_connections()
                self._analyst.start()
                if time.monotonic() - tidied_s > _TIDY_S:
                    tidied_s = time.monotonic()
                    settings.CLINIC_FOLDER.sweep()
                    SessionStore.clear_expired()
                if not self.do_next():
                    self.stopping.wait(_IDLE_S)
            except Exception as error:  # a full disk or a lost database may pass, and the recording stays queued
                _log.error("A worker will try again after %s: %s", type(error).__name__, error)
                self.stopping.wait(_TROUBLE_S)
        self._analyst.stop()
        connection.close()

    def do_next(self) -> bool:
        """False if nothing was waiting."""
        recording = claim_next()
        if recording is None:
            return False
        self._renewed_s = time.monotonic()
        options = replace(self._options, alarms=recording.patient.alarms(self._options.alarms))
        scratch = settings.CLINIC_FOLDER.incoming / f"{recording.claim}.preview"
        task = Task(recording.audio_path, recording.file_name, scratch, options)
        try:
            self._finish(recording, task, *self._analyse(recording, task))
        except (_Abandoned, User.DoesNotExist):
            _if_ours(recording).update(claim=None, due_at=timezone.now())
        finally:
            scratch.unlink(missing_ok=True)
        return True

    def _renew(self, recording: Recording) -> None:
        if self.stopping.is_set():
            raise _Abandoned
        if time.monotonic() - self._renewed_s > _RENEW_S:
            self._renewed_s = time.monotonic()
            if not _if_ours(recording).update(due_at=timezone.now() + _LEASE):
                raise _Abandoned

    def _analyse(self, recording: Recording, task: Task) -> Outcome:
        try:
            with suppress(Died):  # a first death may be a shutdown's doing, and not the file's
                return self._analyst.run(task, lambda: self._renew(recording))
            return self._analyst.run(task, lambda: self._renew(recording))
        except Failed as error:
            self._renew(recording)
            return self._analyzer.failure(recording.file_name, str(error)), "", describe_models(self._analyzer)

    def _finish(self, recording: Recording, task: Task, result: Result, fingerprint: str, models_used: str) -> None:
        readable = result.status != "error"
        if readable:
            flush(task.preview)
        with transaction.atomic():
            patient = hold(recording.patient_id)
            if not _if_ours(recording).update(claim=None, due_at=None):
                return
            if not readable and recording.fingerprint:
                _log.warning("Recording %s could not be analysed again, and keeps its earlier result.", recording.pk)
                return
            if readable:
                put_in_place(task.preview, recording.preview_path)
                Recording.objects.filter(pk=recording.pk).update(fingerprint=fingerprint)
            Analysis(recording=recording, result=result.to_json(), models_used=models_used).save()
            recording.refresh_from_db(fields=["recorded_at", "place", "stated_time_zone"])
            zone, raised = recording.stated_time_zone, False
            if zone and (stated := stated_time(result.recorded_at, ZoneInfo(zone))):
                raised = move(recording, stated, recording.place)
            if refresh(recording, result, task.options.alarms) or raised:
                owe_notices(patient)


@contextmanager
def working(options: Options, count: int, time_limit_s: float) -> Iterator[None]:
    """Workers run, each in a thread that only waits for its process, until the block ends."""
    workers = [Worker(options, Analyst(time_limit_s)) for _ in range(count)]
    threads = [threading.Thread(target=worker.run, daemon=True) for worker in workers]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        for worker in workers:
            worker.stopping.set()
        for thread in threads:
            thread.join(_TROUBLE_S)
