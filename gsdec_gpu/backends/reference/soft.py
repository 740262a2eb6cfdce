"""The exact check-node rule of the baseline decoders, in float32. It rounds as kernels/cpu/soft.h does."""

import numpy as np

from gsdec_gpu.frames.log_domain import Floats, exp_minus, log_ratio

LARGEST_LLR = 64


def box_plus(a: Floats, b: Floats) -> Floats:
    """Return the exact LLR of the XOR of two independent bits whose LLRs are a and b."""
    min_sum = np.maximum(np.minimum(a, b), -np.maximum(a, b))
    return np.asarray(min_sum + log_ratio(exp_minus(abs(a + b)), exp_minus(abs(a - b))), np.float32)
