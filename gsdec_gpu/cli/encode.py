from pathlib import Path
from typing import Any

import click
import numpy as np

from gsdec_gpu.cli.code_flags import code_flags
from gsdec_gpu.cli.command import Subcommand
from gsdec_gpu.cli.frame_flags import checked_output, frame_flags, reading_options
from gsdec_gpu.codes.code import Code
from gsdec_gpu.decoders.base import checked_crc
from gsdec_gpu.formats.reading import open_frames
from gsdec_gpu.formats.writing import open_output

# Short messages can expand into many times as many coded bits, so a chunk is encoded in pieces of this size.
_BITS_PER_PIECE = 1 << 22


@click.command(cls=Subcommand)
@frame_flags
@code_flags()
def encode(file: str, code: Code, out: Path | None, **flags: Any) -> None:
    """Encode a file of messages.

    FILE holds bits in any form that `decode --hard` reads. A message has k bits. With --crc it is shorter by the CRC's
    length, and the CRC is attached.
    """
    crc = checked_crc(code, flags["crc"])
    out, size = checked_output(out, file, []), _BITS_PER_PIECE // code.n
    length, symbol = (code.k - crc.length, "k less the CRC") if crc else (code.k, "k")
    with (
        open_frames(file, length, hard=True, unit="message", symbol=symbol, **reading_options(flags)) as messages,
        open_output(out, {"codewords": np.empty((0, code.n), np.uint8)}, messages.shape) as write,
    ):
        for bits in (
            signs[first : first + size] < 0 for signs in messages.chunks for first in range(0, len(signs), size)
        ):
            write({"codewords": code.encode(crc.attach(bits) if crc else bits, flags["convention"] or "plotkin")})
