"""Deterministic signal processing, a file for each paper: arrays in, arrays out.

The method tables import these files, so they import scipy inside their functions: it would double the start-up time.
"""
