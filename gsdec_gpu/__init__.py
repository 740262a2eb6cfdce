"""Near-ML decoding and error-rate simulation of Reed-Muller and other linear codes.

A positive LLR means bit 0.
"""

from gsdec_gpu import bounds
from gsdec_gpu._version import __version__
from gsdec_gpu.algorithms.stopping import StoppingRule
from gsdec_gpu.channels.awgn import Awgn
from gsdec_gpu.channels.bec import Bec
from gsdec_gpu.channels.bsc import Bsc
from gsdec_gpu.channels.custom import CustomChannel
from gsdec_gpu.channels.qam import Qam
from gsdec_gpu.channels.rayleigh import Rayleigh
from gsdec_gpu.codes.code import Code, PuncturedCode
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.linear import LinearCode
from gsdec_gpu.codes.polar import PolarCode
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.base import Decoder, Result
from gsdec_gpu.decoders.custom import CustomDecoder
from gsdec_gpu.decoders.ensemble import EnsembleDecoder
from gsdec_gpu.decoders.graph_search import GraphSearchDecoder
from gsdec_gpu.decoders.ordered_statistics import OrderedStatisticsDecoder
from gsdec_gpu.decoders.permutation_list import PermutationListDecoder
from gsdec_gpu.decoders.projection_aggregation import ProjectionAggregationDecoder
from gsdec_gpu.decoders.recursive import RecursiveDecoder
from gsdec_gpu.decoders.successive_cancellation import AutomorphismEnsembleDecoder, SuccessiveCancellationDecoder
from gsdec_gpu.errors import GpuError, InputError, InputTypeError, UnavailableError
from gsdec_gpu.formats.codes.reading import read_code
from gsdec_gpu.formats.reading import read_frames
from gsdec_gpu.plots.entry import plot
from gsdec_gpu.results.paired import Comparison
from gsdec_gpu.results.point import Point
from gsdec_gpu.simulation.comparing import compare
from gsdec_gpu.simulation.crossing import find_crossing
from gsdec_gpu.simulation.merge import read_results
from gsdec_gpu.simulation.sweep import Interrupted, simulate

__all__ = [
    "AutomorphismEnsembleDecoder",
    "Awgn",
    "Bec",
    "Bsc",
    "Code",
    "Comparison",
    "Crc",
    "CustomChannel",
    "CustomDecoder",
    "Decoder",
    "EnsembleDecoder",
    "GpuError",
    "GraphSearchDecoder",
    "InputError",
    "InputTypeError",
    "Interrupted",
    "LinearCode",
    "OrderedStatisticsDecoder",
    "PermutationListDecoder",
    "Point",
    "PolarCode",
    "ProjectionAggregationDecoder",
    "PuncturedCode",
    "Qam",
    "Rayleigh",
    "RecursiveDecoder",
    "ReedMuller",
    "Result",
    "StoppingRule",
    "SuccessiveCancellationDecoder",
    "UnavailableError",
    "__version__",
    "bounds",
    "compare",
    "find_crossing",
    "plot",
    "read_code",
    "read_frames",
    "read_results",
    "simulate",
]
