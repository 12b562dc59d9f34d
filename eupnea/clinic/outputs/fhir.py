"""A recording's rate as a FHIR R4 bundle: a vital-signs Observation, with its Patient and Device."""

import uuid
from typing import Any

from eupnea.analysis.checked import COUNTED
from eupnea.clinic.models import PLACES, Recording
from eupnea.result import Result

_TERMS = "http://terminology.hl7.org/CodeSystem"
_NO_DEVICE = "Eupnea is a research tool, not a medical device."
_WHY_ABSENT = {
    None: ("temp-unknown", "Temporarily Unknown", "The recording has not been analysed yet."),
    "error": ("error", "Error", "The recording could not be read."),
    "uncertain": ("unknown", "Unknown", "The rate could not be trusted."),
    "no_breathing": ("unknown", "Unknown", "No breathing was heard, which does not mean that there was none."),
    "too_short": ("unknown", "Unknown", "The recording holds too few breaths."),
}


def _concept(system: str, code: str, display: str, text: str | None = None) -> dict[str, Any]:
    return {"coding": [{"system": system, "code": code, "display": display}], "text": text or display}


def _value(result: Result | None) -> dict[str, Any]:
    if result and result.status == "ok":
        unit = {"unit": "breaths/minute", "system": "http://unitsofmeasure.org", "code": "/min"}
        return {"valueQuantity": {"value": result.rate_bpm, **unit}}
    why = _WHY_ABSENT[result.status if result else None]
    return {"dataAbsentReason": _concept(f"{_TERMS}/data-absent-reason", *why)}


def _observation(recording: Recording, device_id: uuid.UUID) -> dict[str, Any]:
    model, reviewed = recording.result(), recording.reviewed()
    counted = reviewed and COUNTED in reviewed.warnings
    observation = {
        "resourceType": "Observation",
        "id": str(recording.pk),
        "meta": {"profile": ["http://hl7.org/fhir/StructureDefinition/resprate"]},
        "status": "registered" if model is None else "final" if _value(model) == _value(reviewed) else "amended",
        "category": [_concept(f"{_TERMS}/observation-category", "vital-signs", "Vital Signs")],
        "code": _concept("http://loinc.org", "9279-1", "Respiratory rate"),
        "subject": {"reference": f"urn:uuid:{recording.patient_id}"},
        "effectiveDateTime": recording.recorded_at.isoformat(timespec="seconds"),
        **_value(reviewed),
        "note": [{"text": _NO_DEVICE}],
        "method": {"text": COUNTED if counted else "Estimated from the sound of breathing by a model."},
        "device": {"reference": f"urn:uuid:{device_id}"},
    }
    return observation | ({"bodySite": {"text": PLACES[recording.place]}} if recording.place else {})


def bundle_of(recording: Recording) -> dict[str, Any]:
    analysis, patient = getattr(recording, "analysis", None), recording.patient
    models_used = analysis.models_used if analysis else ""
    device_id = uuid.uuid5(uuid.NAMESPACE_OID, f"Eupnea {models_used}")
    device = {"resourceType": "Device", "id": str(device_id), "deviceName": [{"name": "Eupnea", "type": "model-name"}]}
    resources = [
        _observation(recording, device_id),
        {"resourceType": "Patient", "id": str(patient.pk), "name": [{"text": patient.name}]},
        device | ({"version": [{"value": models_used}]} if models_used else {}),
    ]
    if recording.simulated:
        resources[0]["meta"]["security"] = _concept(f"{_TERMS}/v3-ActReason", "HTEST", "test health data")["coding"]
    entries = [{"fullUrl": f"urn:uuid:{resource['id']}", "resource": resource} for resource in resources]
    return {"resourceType": "Bundle", "type": "collection", "entry": entries}
