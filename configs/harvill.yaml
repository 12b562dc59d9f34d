# Harvill et al. (2022) as published: forward and backward framewise models with frequency permutation.
# The paper gives no batch size or length of training. Add model.decoding=all to use every transition.
version: 1
kind: harvill
data:
  sets: {icbhi: 1, own: 1}
  partition: regular
  validation_fold: 4
fit: {optimiser: adam, learning_rate: 0.0001, weight_decay: 0, schedule: constant, batch_size: 1, epochs: 40, steps_per_epoch: 500}
model: {units: 100, periodic_bands: 20, drawn_bands: 10, permute: true, decoding: ends}
