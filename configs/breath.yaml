# The shipped breath.onnx: rate, phases and is-it-breathing.
version: 1
kind: breath
seed: 0
data:
  sets: {icbhi: 0.3, rrujo: 0.2, coswara: 0.15, hf_lung: 0.08, sprsound: 0.04, not_breathing: 0.15, own: 0.3}
  partition: official
  # Fold 0 would take a third of ICBHI's regular recordings away from training.
  validation_fold: 4
fit:
  epochs: 64
  final_epochs: 10
  steps_per_epoch: 250
  learning_rate: 0.006
model:
  permutation_share: 0.15
  simulated: 0.08
  teacher: true
