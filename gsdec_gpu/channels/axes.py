"""Every axis, by the name that results files and points give it."""

from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.bsc import CROSSOVER, WEIGHT

AXES = {axis.name: axis for axis in (EBN0, ESN0, CROSSOVER, WEIGHT)}
