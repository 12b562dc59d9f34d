# The random forest of Fahed et al. (2023), as published.
version: 1
kind: forest
data:
  sets: {coswara: 1, own: 1}
model:
  features: paper
  trees: 100
  max_correlation: 0.8
  max_features: 10
  max_depth: [3, 4, 5]
  min_samples_split: [0.1]
  ccp_alpha: [0]
  max_samples: [0.6]
  outer_folds: 10
