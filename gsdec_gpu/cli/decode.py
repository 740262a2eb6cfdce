from pathlib import Path
from typing import Any

import click

from gsdec_gpu._files import is_same_file
from gsdec_gpu.cli import values
from gsdec_gpu.cli.decoder_flags import build_decoder, decoder_flags
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.formats.decoding import DETAILS, decode_frames
from gsdec_gpu.formats.reading import LAYOUTS, open_frames
from gsdec_gpu.formats.writing import output_paths
from gsdec_gpu.results.guard import check_output


def _details(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not set(names) <= set(DETAILS):
        raise click.BadParameter(f"{text!r} is not a comma list of {', '.join(DETAILS)}")
    return list(dict.fromkeys(names))


@click.command()
@click.argument("file")
@click.option("--code", type=values.code, metavar="R,M", required=True, help="The code RM(r, m).")
@click.option(
    "--positive-bit",
    type=click.IntRange(0, 1),
    metavar="0|1",
    default=0,
    help="The bit that a positive LLR means: 0 as in MATLAB (the default), or 1 as in Sionna and GNU Radio.",
)
@click.option("--hard", is_flag=True, help="FILE holds received bits, not LLRs.")
@click.option("--soft", metavar="probability|A:B", help="FILE holds P(bit = 1), or levels from A, the surest 0, to B.")
@click.option("--dtype", metavar="TYPE", help="A headerless FILE's type: float32, int8, '>f4', complex64 for I/Q, ...")
@click.option("--variable", metavar="NAME", help="The array, or the table's column, to read where FILE has several.")
@click.option("--layout", type=click.Choice(LAYOUTS), help="Which are the frames, where the shape does not say.")
@click.option("--out", type=click.Path(path_type=Path), help=".npy, .npz, .mat, .txt, .csv or .tsv.  [default: print]")
@click.option("--output", type=click.Choice(["codewords", "messages"]), default="codewords", show_default=True)
@click.option("--details", type=_details, metavar="LIST", help=f"Also write any of {','.join(DETAILS)}.")
@decoder_flags
def decode(file: str, code: ReedMuller, out: Path | None, output: str, details: list[str] | None, **flags: Any) -> None:
    """Decode the frames in FILE: .npy, .npz, .mat, HDF5, text, headerless, or - for standard input.

    A POSITIVE LLR MEANS BIT 0. With the wrong sign every frame decodes to a valid but complemented word, and
    nothing can warn you. If positive means bit 1 in your file, give --positive-bit 1.
    """
    reading = {name: flags.pop(name) for name in ("dtype", "variable", "layout", "hard", "positive_bit", "soft")}
    decoder, details = build_decoder(code, **flags), details or []
    if "crc" in details and not decoder.crc:
        raise click.UsageError("--details crc needs --crc")
    out = None if str(out) == "-" else out
    for path in output_paths(out, details) if out else []:
        check_output(path)
        if is_same_file(path, "/dev/stdin" if file == "-" else file):
            raise click.UsageError(f"the output {path} is the input: choose another name")
    with open_frames(file, code.n, **reading) as frames:
        decode_frames(decoder, frames, out, output, details)
