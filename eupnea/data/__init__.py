"""Decoding, labels, data sets, partitions, the simulator and training batches."""
