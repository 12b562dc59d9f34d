"""ONNX graphs to the phone bundle and its page."""
