"""Every route. tests/clinic/test_access.py reads this table, and fails for a route whose access it was not told."""

from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from eupnea.clinic.pages import account, consent, manage, offline, patients, phone, recordings, tables
from eupnea.clinic.web.api import api

_PATIENT, _RECORDING = "patients/<uuid:patient_id>", "recordings/<uuid:recording_id>"

urlpatterns = [
    path("", patients.home, name="home"),
    path("sign-in", LoginView.as_view(template_name="clinic/sign_in.html"), name="sign-in"),
    path("sign-out", LogoutView.as_view(), name="sign-out"),
    path("link/<uuid:user_id>/<slug:token>", account.link, name="link"),
    path("offline", offline.page, name="offline"),
    path("offline.js", offline.worker, name="offline-worker"),
    path("account", account.account, name="account"),
    path("account/tokens", account.add_token, name="add-token"),
    path("account/tokens/<int:token_id>/revoke", account.revoke_token, name="revoke-token"),
    path("invite", manage.invite, name="invite"),
    path("table", tables.study_page, name="study-page"),
    path("table/patients.csv", tables.study, name="study-table"),
    path("table/columns.csv", tables.columns, name="columns"),
    path(_PATIENT, patients.patient, name="patient"),
    path(f"{_PATIENT}/summary", patients.summary, name="summary"),
    path(f"{_PATIENT}/recordings.csv", patients.table, name="table"),
    path(f"{_PATIENT}/seen", patients.all_seen, name="all-seen"),
    path(f"{_PATIENT}/analyse", patients.analyse_again, name="analyse-all"),
    path(f"{_PATIENT}/settings", manage.patient_settings, name="settings"),
    path(f"{_PATIENT}/cover", manage.share, name="share"),
    path(f"{_PATIENT}/cover/<uuid:colleague_id>/end", manage.end_cover, name="end-cover"),
    path(f"{_PATIENT}/consent", consent.consent_page, name="consent"),
    path(f"{_PATIENT}/reminders.ics", phone.calendar, name="calendar"),
    path(f"{_PATIENT}/link", manage.new_link, name="new-link"),
    path(f"{_PATIENT}/revoke", manage.revoke, name="revoke"),
    path(f"{_PATIENT}/log", manage.access_log, name="log"),
    path(f"{_PATIENT}/export.zip", manage.export, name="export"),
    path(f"{_PATIENT}/erase", manage.erase, name="erase"),
    path(_RECORDING, recordings.recording, name="recording"),
    path(f"{_RECORDING}/notes", recordings.add_note, name="add-note"),
    path(f"{_RECORDING}/notes/<int:note_id>/withdraw", recordings.withdraw_note, name="withdraw-note"),
    path(f"{_RECORDING}/seen", recordings.seen, name="seen"),
    path(f"{_RECORDING}/details", recordings.details, name="details"),
    path(f"{_RECORDING}/analyse", recordings.analyse_again, name="analyse"),
    path(f"{_RECORDING}/delete", recordings.delete, name="delete"),
    path("api/", api.urls),
]
