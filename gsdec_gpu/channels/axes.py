"""Every axis, by the name that results files give it."""

from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.bec import ERASURE, ERASURES
from gsdec_gpu.channels.bsc import CROSSOVER, WEIGHT
from gsdec_gpu.channels.rayleigh import FADED_EBN0, FADED_ESN0

AXES = {axis.name: axis for axis in (EBN0, ESN0, FADED_EBN0, FADED_ESN0, CROSSOVER, WEIGHT, ERASURE, ERASURES)}
# For each axis of probabilities, the axis of how many bits the channel has hit.
STRATA = {CROSSOVER: WEIGHT, ERASURE: ERASURES}
