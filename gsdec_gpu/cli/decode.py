from pathlib import Path
from typing import Any

import click

from gsdec_gpu._checks import warn
from gsdec_gpu.cli.code_flags import code_flags
from gsdec_gpu.cli.command import Subcommand
from gsdec_gpu.cli.decoder_flags import build_decoders, decoder_flags
from gsdec_gpu.cli.frame_flags import checked_output, frame_flags, reading_options
from gsdec_gpu.codes.code import Code
from gsdec_gpu.formats.decoding import DETAILS, decode_frames
from gsdec_gpu.formats.reading import open_frames


def _details(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not set(names) <= set(DETAILS):
        raise click.BadParameter(f"{text!r} is not a comma list of {', '.join(DETAILS)}")
    return list(dict.fromkeys(names))


@click.command(cls=Subcommand)
@frame_flags
@code_flags()
@click.option(
    "--positive-bit",
    type=click.IntRange(0, 1),
    metavar="0|1",
    default=0,
    help="The bit that a positive LLR means: 0 as in MATLAB (the default), or 1 as in Sionna and GNU Radio.",
)
@click.option("--hard", is_flag=True, help="FILE holds received bits, not LLRs.")
@click.option(
    "--soft", metavar="probability|A:B", help="FILE holds P(bit = 1), or levels from A (surely 0) to B (surely 1)."
)
@click.option("--output", type=click.Choice(["codewords", "messages", "llrs"]), default="codewords", show_default=True)
@click.option("--details", type=_details, metavar="LIST", help=f"Also write any of {','.join(DETAILS)}.")
@decoder_flags
def decode(file: str, code: Code, out: Path | None, output: str, details: list[str] | None, **flags: Any) -> None:
    """Decode a file of frames.

    FILE is .npy, .npz, .mat, HDF5, text or headerless binary, or - for standard input.

    A POSITIVE LLR MEANS BIT 0. With the wrong sign every frame decodes to a valid but complemented word, and
    nothing can warn you. If positive means bit 1 in your file, give --positive-bit 1.
    """
    reading = reading_options(flags, "hard", "positive_bit", "soft")
    if len(flags["decoder"]) > 1:
        warn(f"--decoder was given {len(flags['decoder'])} times. Only the last, {flags['decoder'][-1].name}, is used")
    (decoder,), details = build_decoders(code, **flags | {"decoder": flags["decoder"][-1:]}), details or []
    if "crc" in details and not decoder.crc:
        raise click.UsageError("--details crc needs --crc")
    if "crc" in details and decoder.plan.chooses_by_crc and decoder.plan.entry.backends:
        warn(
            f"The {decoder.plan.entry.name} decoder chooses its word by the CRC, so most of its wrong words pass the "
            f"CRC too. To measure how many do, see undetected_errors in `gsdec simulate --json`"
        )
    if (output == "llrs" or "confidence" in details) and (reading["hard"] or ":" in (reading["soft"] or "")):
        raise click.UsageError("soft output needs LLRs at their true scale, which bits and levels do not have")
    out = checked_output(out, file, details)
    with open_frames(file, decoder.code.n, **reading) as frames:
        decode_frames(decoder, frames, out, output, details, reading["positive_bit"])
