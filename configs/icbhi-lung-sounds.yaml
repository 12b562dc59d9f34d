# Wheezes and crackles from the ICBHI download alone, with no teacher. It ends with the challenge's four-class score.
version: 1
kind: wheeze
data:
  sets: {icbhi: 1}
  partition: official
fit: {epochs: 12, steps_per_epoch: 250, batch_size: 32, learning_rate: 0.005, weight_decay: 0.1}
