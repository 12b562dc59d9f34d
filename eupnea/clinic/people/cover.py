"""Sharing a patient with a colleague, and giving them to another clinician."""

from django.db import transaction
from django.db.models import QuerySet

from eupnea.clinic.models import CLINICIAN, Cover, User
from eupnea.clinic.people import access, accounts


def free_colleagues(patient: User) -> QuerySet:
    """Those who do not see the patient yet. The demo's clinician is no cover for a real one."""
    others = User.objects.filter(role=CLINICIAN, demo=patient.clinician.demo).exclude(pk=patient.clinician_id)
    return others.exclude(covering__patient=patient).order_by("name")


@transaction.atomic
def share(clinician: User, patient: User, colleague: User) -> None:
    if patient.covers.get_or_create(colleague=colleague)[1]:
        access.log(clinician, f"shared with {colleague.name}", patient)


@transaction.atomic
def end(user: User | None, cover: Cover) -> None:
    access.log(user, f"ended the cover by {cover.colleague.name}", cover.patient)
    cover.delete()


@transaction.atomic
def assign(patient: User, clinician: User) -> None:
    """Cover was the former clinician's choice, so it ends."""
    for cover in patient.covers.all():
        end(None, cover)
    patient.clinician = clinician
    access.log(None, "changed the clinician", accounts.save_named(patient, patient.name))
