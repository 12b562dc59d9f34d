"""Deterministic signal processing: arrays in, arrays out."""
