"""Labelled recordings: the sets, their label formats, partitions, and the simulator."""
