# The shipped breath network: that of release 0.2.0, trained on with the recipe of `breath`. `make weights` fetches it.
version: 1
kind: breath
seed: 0
data:
  sets: {icbhi: 0.25, rrujo: 0.14, coswara: 0.36, hf_lung: 0.05, sprsound: 0.05, not_breathing: 0.08, sounds: 0.24, own: 0.3}
  partition: official
  validation_fold: 4
  report_test: false
fit:
  epochs: 15
  final_epochs: 9
  final_factor: 0.55
  steps_per_epoch: 500
  learning_rate: 0.0039
  keep: last
model:
  init: .venv/released-7057b75
  hold: 0
  start_share: 0
  dropout: 0.1
  simulated: 0.07
  distractors: 0.09
  teacher: true
  emphasis:
    sets: {icbhi: 1.3, rrujo: 1.45, distractors: 1.4}
    clips: {room: 1.15, cough: 1.35, speech: 1.35, other: 2}
    steps: {second_breather: 1.6, interruption: 1.2, echo: 1.2}
    short_scenes: 2
  # Once it hears gated and faint breaths, it also takes birds, bells and horns that come again and again for them.
  final_emphasis:
    sets: {icbhi: 1.7, rrujo: 1.6, coswara: 1.2, distractors: 1.8}
    clips: {room: 1.25, cough: 1.5, speech: 2, other: 6}
    steps: {second_breather: 1.8, interruption: 1.2, echo: 1.4, other_bout: 1.4, repeat: 1.5}
    short_scenes: 2
