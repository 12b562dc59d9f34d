"""ELAN's `.eaf`, and Sonic Visualiser's layers (`.svl`) and sessions (`.sv`)."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from eupnea.data.formats.mark import Mark
from eupnea.errors import LabelError


def read_xml(path: Path, text: str) -> list[Mark]:
    if "<!ENTITY" in text:
        raise LabelError(f"{path}: XML with entities of its own is not read")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise LabelError(f"{path}: damaged XML ({error})") from error
    if root.tag not in _READERS:
        raise LabelError(f"{path}: XML of neither ELAN nor Sonic Visualiser")
    program, read = _READERS[root.tag]
    try:
        return list(read(path, root))
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise LabelError(f"{path}: not as {program} saves it ({error!r})") from error


def _read_elan(path: Path, root: ElementTree.Element) -> Iterator[Mark]:
    media = sorted(root.iter("MEDIA_DESCRIPTOR"), key=lambda medium: "audio" not in medium.get("MIME_TYPE", ""))
    origin_ms = float(media[0].get("TIME_ORIGIN", 0)) if media else 0
    slots = {slot.attrib["TIME_SLOT_ID"]: slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    by_id = {entry.attrib["ANNOTATION_ID"]: entry for entry in root.iterfind("TIER/ANNOTATION/*")}
    tiers = root.findall("TIER")
    for tier in tiers:
        name = tier.attrib["TIER_ID"]
        for entry in tier.iterfind("ANNOTATION/*"):
            place, timed = f"{path}, tier '{name}', annotation {entry.attrib['ANNOTATION_ID']}", entry
            text = entry.findtext("ANNOTATION_VALUE") or ""
            if entry.tag == "REF_ANNOTATION" and not text.strip():  # ELAN makes one for each of the parent's
                continue
            for _ in tiers:  # one on a dependent tier has the times of its parent
                timed = by_id[timed.attrib["ANNOTATION_REF"]] if timed.tag == "REF_ANNOTATION" else timed
            start_ms, end_ms = (slots[timed.attrib[f"TIME_SLOT_REF{end}"]] for end in "12")
            if start_ms is None or end_ms is None:
                raise LabelError(f"{place}: has a border without a time; align it in ELAN")
            start_s, end_s = ((float(time_ms) + origin_ms) / 1000 for time_ms in (start_ms, end_ms))
            yield Mark(place, start_s, end_s, text, name)


def _read_sonic_visualiser(path: Path, root: ElementTree.Element) -> Iterator[Mark]:
    models = {model.get("dataset"): model for model in root.iter("model")}
    layers = {layer.get("model"): layer for layer in root.iter("layer")}
    for dataset in root.iter("dataset"):
        model = models[dataset.attrib["id"]]
        layer = layers.get(model.get("id"), model)
        name = layer.get("presentationName") or layer.get("name") or f"layer {dataset.attrib['id']}"
        rate_hz = float(model.attrib["sampleRate"])
        for point in dataset.iter("point"):
            first, length = float(point.attrib["frame"]), float(point.get("duration", 0))
            place = f"{path}, layer '{name}' at {first / rate_hz:g} s"
            yield Mark(place, first / rate_hz, (first + length) / rate_hz, point.get("label", ""), name)


_READERS = {"ANNOTATION_DOCUMENT": ("ELAN", _read_elan), "sv": ("Sonic Visualiser", _read_sonic_visualiser)}
