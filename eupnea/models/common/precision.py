"""bfloat16 for training, where the processor has it."""

import torch


def fast_precision(training: bool, device: torch.device) -> torch.autocast:
    """Twice as fast where it is native, and many times slower where it is emulated."""
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return torch.autocast("cpu", torch.bfloat16, enabled=training and device.type == "cpu" and native())
