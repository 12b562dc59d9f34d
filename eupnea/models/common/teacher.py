"""Soft labels from logistic regression on frozen layers of whisper-tiny, which is too big to ship."""

from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eupnea.arrays import Array
from eupnea.audio.mono import read_mono
from eupnea.data.recording import LabelledRecording
from eupnea.errors import ModelError
from eupnea.intervals import Interval

_NAME, _SAMPLE_RATE, _FRAME_RATE_HZ, _CHUNK_S = "openai/whisper-tiny", 16000, 50, 30


@cache
def _whisper() -> tuple[Any, Any]:
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        model = transformers.WhisperModel.from_pretrained(_NAME)
        return transformers.WhisperFeatureExtractor.from_pretrained(_NAME), model.encoder.eval()
    except OSError as error:
        raise ModelError(f"the teacher {_NAME} cannot be downloaded; to do without, add model.teacher=false") from error


@torch.no_grad()
def _embed(recording: LabelledRecording, layers: int) -> Array:
    """The first encoder layers, [frames at 50 Hz, 384 x layers]. Unpadded, which is several times faster."""
    extractor, encoder = _whisper()
    samples = read_mono(recording.path, _SAMPLE_RATE)[0]
    samples = samples * (0.5 / (np.abs(samples).max(initial=0) + 1e-20))
    chunks = []
    for start in range(0, max(1, len(samples)), _CHUNK_S * _SAMPLE_RATE):
        chunk = samples[start : start + _CHUNK_S * _SAMPLE_RATE]
        chunk = np.pad(chunk, (0, max(0, _SAMPLE_RATE // 2 - len(chunk))))
        mel = extractor(chunk, sampling_rate=_SAMPLE_RATE, padding="longest", return_tensors="pt").input_features
        hidden = torch.nn.functional.gelu(encoder.conv2(torch.nn.functional.gelu(encoder.conv1(mel)))).mT
        hidden = hidden + encoder.embed_positions.weight[: hidden.shape[1]]
        outputs = []
        for layer in encoder.layers[:layers]:
            attended = layer.self_attn(layer.self_attn_layer_norm(hidden))[0]
            hidden = hidden + attended
            hidden = hidden + layer.fc2(layer.activation_fn(layer.fc1(layer.final_layer_norm(hidden))))
            outputs.append(hidden[0])
        chunks.append(torch.cat(outputs, 1).numpy())
    return np.concatenate(chunks)


def _frames(interval: Interval) -> slice:
    start = int(interval.start_s * _FRAME_RATE_HZ)
    return slice(start, max(start + 1, int(interval.end_s * _FRAME_RATE_HZ)))


def _classifier(strength: float) -> Any:
    return make_pipeline(StandardScaler(), LogisticRegression(C=strength, class_weight="balanced", max_iter=300))


def teach_phases(recordings: list[LabelledRecording]) -> dict[str, Array]:
    """Inhale, exhale and pause probabilities [3, frames at 50 Hz] for phone recordings that lack them."""
    phones = [recording for recording in recordings if recording.device == "phone"]
    labelled = [recording for recording in phones if recording.has_phases and recording.gaps_are_pauses]
    unlabelled = [recording for recording in phones if not recording.has_phases]
    if not labelled or not unlabelled:
        return {}

    def features(recording: LabelledRecording) -> Array:
        embedding = _embed(recording, 1)
        return uniform_filter1d(embedding - embedding.mean(0), 5, axis=0)

    inputs, classes = [], []
    for recording in labelled:
        frames = features(recording)
        truth = np.full(len(frames), 2)
        for phase in recording.phases:
            truth[_frames(phase)] = {"inhale": 0, "exhale": 1}.get(phase.label, -1)
        inputs.append(frames[truth >= 0][::2])
        classes.append(truth[truth >= 0][::2])
    classifier = _classifier(0.003).fit(np.concatenate(inputs), np.concatenate(classes))
    return {r.name: uniform_filter1d(classifier.predict_proba(features(r)), 15, axis=0).T for r in unlabelled}


def teach_wheezes(recordings: list[LabelledRecording]) -> dict[str, Array]:
    """For each recording, the probability of a wheeze in each of its events, from a fit on other subjects."""
    labelled = [recording for recording in recordings if recording.wheeze_events]
    inputs, classes, subjects = [], [], []
    for recording in labelled:
        embedding = _embed(recording, 2)
        for event in recording.wheeze_events:
            frames = embedding[_frames(event)] if _frames(event).start < len(embedding) else embedding[-1:]
            inputs.append(np.concatenate([frames.mean(0), frames.std(0)]))
            classes.append(event.label == "wheeze")
            subjects.append(f"{recording.dataset}/{recording.subject}")
    features, truth = np.array(inputs), np.array(classes)
    probability = truth.astype(float)
    for fitted, held_out in GroupKFold(5).split(features, truth, subjects) if len(set(subjects)) >= 5 else ():
        if len(set(truth[fitted])) == 2:
            classifier = _classifier(0.005).fit(features[fitted], truth[fitted])
            probability[held_out] = classifier.predict_proba(features[held_out])[:, 1]
    borders = np.cumsum([len(recording.wheeze_events) for recording in labelled])[:-1]
    return dict(zip([recording.name for recording in labelled], np.split(probability, borders), strict=False))
