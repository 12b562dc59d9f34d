"""ONNX sessions, windows, frames to events, and alarms."""
