"""Chunks to findings, and findings to a verdict and alarms."""
