# The shipped breath.onnx: rate, phases, is-it-breathing, and the names of other sounds.
version: 1
kind: breath
seed: 0
data:
  sets: {icbhi: 0.26, rrujo: 0.16, coswara: 0.3, hf_lung: 0.06, sprsound: 0.06, not_breathing: 0.08, sounds: 0.22, own: 0.3}
  partition: official
  # Fold 0 would take a third of ICBHI's regular recordings away from training.
  validation_fold: 4
fit:
  epochs: 70
  steps_per_epoch: 250
  learning_rate: 0.006
model:
  permutation_share: 0.15
  simulated: 0.08
  distractors: 0.09
  teacher: true
