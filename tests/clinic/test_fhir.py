"""The FHIR bundle. `fhir.resources` validates R4 with its models of R4B, the revision of R4."""

from datetime import UTC, datetime

import pytest

from eupnea import Result
from eupnea.clinic.models import Recording
from tests.analysis.test_checked import breaths
from tests.clinic.people import read, result_with, send

Bundle = pytest.importorskip("fhir.resources.R4B.bundle").Bundle


def observed(clinic, key):
    """The Observation, and what it refers to."""
    response = clinic.desk.get(f"/api/recordings/{key}/fhir")
    assert response["Content-Type"] == "application/fhir+json"
    resources = {entry.fullUrl: entry.resource for entry in Bundle.model_validate(read(response)).entry}
    observation = resources[f"urn:uuid:{key}"]
    return observation, resources[observation.subject.reference], resources[observation.device.reference]


def coded(concept):
    return concept.coding[0].system, concept.coding[0].code


def test_a_trusted_rate_is_a_vital_sign(clinic):
    recording = clinic.record(result_with(17.5), 3, place="trachea")
    observation, patient, device = observed(clinic, recording.pk)
    quantity = observation.valueQuantity
    assert (quantity.value, quantity.system, quantity.code) == (17.5, "http://unitsofmeasure.org", "/min")
    assert coded(observation.code) == ("http://loinc.org", "9279-1")
    assert coded(observation.category[0]) == (
        "http://terminology.hl7.org/CodeSystem/observation-category",
        "vital-signs",
    )
    assert (observation.status, observation.effectiveDateTime) == ("final", datetime(2025, 1, 3, 8, tzinfo=UTC))
    assert (patient.name[0].text, device.deviceName[0].name) == ("Patient 1", "Eupnea")
    assert observation.dataAbsentReason is observation.meta.security is None
    clinic.correct(recording, 0, 20, breaths(30, 0, 20))
    Recording.objects.update(simulated=True)
    observation, *_ = observed(clinic, recording.pk)
    assert (observation.status, observation.valueQuantity.value) == ("amended", 30)
    assert observation.meta.security[0].code == "HTEST"


@pytest.mark.parametrize(
    ("result", "reason"),
    [
        (result_with(17.5, status="uncertain"), "unknown"),
        (result_with(None, status="no_breathing"), "unknown"),
        (Result(status="error", method="blstm"), "error"),
        (None, "temp-unknown"),
    ],
)
def test_any_other_has_a_reason_and_no_value(clinic, result, reason):
    key = clinic.record(result).pk if result else read(send(clinic.desk, b"sound", patient="Patient 1"))["id"]
    observation, *_ = observed(clinic, key)
    assert coded(observation.dataAbsentReason) == ("http://terminology.hl7.org/CodeSystem/data-absent-reason", reason)
    assert observation.valueQuantity is None and "17.5" not in observation.model_dump_json()
