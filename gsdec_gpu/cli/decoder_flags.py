"""The flags that choose a decoder, shared by `simulate` and `decode`."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from gsdec_gpu.backends.placement import BACKENDS
from gsdec_gpu.cli import values
from gsdec_gpu.cli.code_flags import Command, stacked
from gsdec_gpu.cli.user_function import import_function, name_of
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.decoders.custom import CustomDecoder
from gsdec_gpu.decoders.ensemble import EnsembleDecoder
from gsdec_gpu.decoders.graph_search import STEPS, GraphSearchDecoder
from gsdec_gpu.decoders.permutation_list import PermutationListDecoder
from gsdec_gpu.decoders.projection_aggregation import ProjectionAggregationDecoder
from gsdec_gpu.decoders.recursive import RecursiveDecoder

DECODERS: dict[str, Callable[..., Decoder]] = {
    "gs": GraphSearchDecoder,
    "ensemble": EnsembleDecoder,
    "recursive": RecursiveDecoder,
    "rpl": PermutationListDecoder,
    "rpa": ProjectionAggregationDecoder,
}


def _decoder_name(text: str) -> str:
    if ":" not in text and text.lower() not in DECODERS:
        raise click.BadParameter(f"{text!r} is not one of {', '.join(map(repr, DECODERS))}, or MODULE:FUNCTION")
    return text if ":" in text else text.lower()


def _number(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=values.count, metavar=metavar, help=text)


def decoder_flags(command: Command) -> Command:
    return stacked(
        click.option(
            "--decoder",
            type=_decoder_name,
            metavar=f"[{'|'.join(DECODERS)}|MODULE:FUNCTION]",
            default="gs",
            help="gs is the paper's graph search, and the default. ensemble is the fastest way to near ML. "
            "MODULE:FUNCTION is your own, from (frames, n) LLRs to codeword bits.",
        ),
        _number("--iterations", "N", "gs: the most moves a frame.  [default: 40]"),
        click.option(
            "--step", type=click.Choice(STEPS), help="gs: the paper's curves are sequential.  [default: parallel]"
        ),
        _number("--breadth", "L", "gs: subtrees a step.  [default: 8]"),
        _number("--extra-breadth", "L", "gs: further subtrees when all lead to visited words.  [default: 8]"),
        _number("--extra-rounds", "S", "gs: how often a frame may use those.  [default: 5]"),
        _number("--effort", "E", "ensemble: 1 to 9. More is closer to ML and slower.  [default: 5]"),
        _number("--list-size", "L", "rpl: the paths kept.  [default: 256]"),
        click.option("--backend", type=click.Choice(BACKENDS), help="All give the same bits.  [default: auto]"),
        _number("--threads", "T", "CPU threads.  [default: all cores]"),
        click.option("--device", "--devices", help="GPU numbers such as 0,2, or a torch device.  [default: all GPUs]"),
    )(command)


def build_decoder(code: ReedMuller, puncture: list[int] | None, decoder: str, **flags: object) -> Decoder:
    given = {name: value for name, value in flags.items() if value is not None}
    for name in given.keys() - inspect.signature(DECODERS.get(decoder, CustomDecoder)).parameters.keys():
        raise click.UsageError(f"--{name.replace('_', '-')} does not apply to --decoder {decoder}")
    make = DECODERS.get(decoder) or partial(CustomDecoder, function=import_function(decoder), name=name_of(decoder))
    return make(code.punctured(puncture or []), **given)
