"""Settings that make training fast on a CPU, also while other programs use it."""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

#: glibc's `mallopt` parameters.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
#: Blocks up to the first size come from the heap, which keeps up to the second free.
_LARGEST_BLOCK_BYTES, _KEPT_BYTES = 256 << 20, 1 << 30


def let_idle_threads_sleep() -> None:
    """OpenMP's threads spin while they wait, and on a busy machine they starve the very thread that they wait for.

    OpenMP reads the variable once, so this must come before torch is imported.
    """
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")


def _keep_freed_memory() -> None:
    """glibc returns each large tensor to the system, and every step then pays page faults to get the memory back."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_BLOCK_BYTES)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)


@contextmanager
def tuned_for_training(threads: int | None) -> Iterator[None]:
    """Set up this process for training, and restore torch's number of threads afterwards.

    Args:
        threads: For torch. None is one thread, unless `OMP_NUM_THREADS` is set: an LSTM's steps are too small to
            gain much from more.
    """
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(threads or (before if "OMP_NUM_THREADS" in os.environ else 1))
    torch.set_flush_denormal(True)  # An LSTM's vanishing gradients are slow to compute otherwise.
    _keep_freed_memory()
    try:
        yield
    finally:
        torch.set_num_threads(before)
