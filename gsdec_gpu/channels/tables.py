"""What every channel's table is made with."""

import numpy as np
from numpy.typing import NDArray

# Probabilities are whole multiples of 1 / TOTAL.
TOTAL = 1 << 32
CERTAIN_LLR = 40.0


def alias_table(weights: list[int]) -> NDArray[np.uint32]:
    """Walker's table, exact for whole weights that add up to 2^32: each column's threshold over its alias."""
    size = 1 << max(1, (len(weights) - 1).bit_length())
    capacity, left = TOTAL // size, weights + [0] * (size - len(weights))
    table = np.arange(size, dtype=np.uint32)
    light = [column for column in range(size) if left[column] < capacity]
    heavy = [column for column in range(size) if left[column] > capacity]
    while light:
        column, donor = light.pop(), heavy[-1]
        table[column] = left[column] * size + donor
        left[donor] -= capacity - left[column]
        if left[donor] <= capacity:
            heavy.pop()
        if left[donor] < capacity:
            light.append(donor)
    return table
