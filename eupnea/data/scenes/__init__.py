"""Breathing as life gives it: in rooms, between coughs and talk, and with pauses. For training and for measuring."""
