# The shipped wheeze.onnx: wheezes and crackles.
version: 1
kind: wheeze
seed: 0
data:
  sets: {sprsound: 0.44, icbhi: 0.27, hf_lung: 0.05, rrujo: 0.12, coswara: 0.04, not_breathing: 0.03, sounds: 0.05, own: 0.3}
  partition: official
fit:
  epochs: 24
  steps_per_epoch: 250
  batch_size: 32
  learning_rate: 0.005
  weight_decay: 0.1
