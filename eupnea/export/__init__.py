"""Trained model to ONNX, and ONNX to the phone bundle."""
