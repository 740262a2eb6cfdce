"""The time to simulate QAM on one thread, beside the time to decode the same frames."""

from functools import partial

from gsdec_gpu import EnsembleDecoder, Qam, ReedMuller, simulate
from gsdec_gpu.backends.cpu.drawing import draw_on_cpu
from gsdec_gpu.channels.setting import setting_of, source_of
from harness import Report, best_seconds, parser

CASES = [(3, 8, 16, 3), (3, 8, 16, 3.5), (3, 8, 16, 4), (3, 8, 16, 5), (4, 9, 16, 5), (3, 8, 256, 8)]


def row(r: int, m: int, order: int, ebn0: float, frames: int) -> list[object]:
    decoder, channel = EnsembleDecoder(ReedMuller(r, m), backend="cpu", threads=1), Qam(order, ebn0)
    _, llrs = draw_on_cpu(decoder.plan, source_of(decoder.plan, setting_of(channel), 0), range(frames))
    calls = {"decode": partial(decoder.decode, llrs), "simulate": partial(simulate, decoder, channel, None, frames)}
    decoding, simulating = (1e6 * seconds / frames for seconds in best_seconds(calls, 3).values())
    bler = simulate(decoder, channel, frames=frames)[0].bler
    return [str(decoder.code), order, ebn0, bler, decoding, simulating, simulating / decoding]


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report = Report("qam_frames", "The cost of drawing QAM frames", arguments)
    report.text("The ensemble decodes on one thread. The times are in µs a frame, each the best of three turns.")
    rows = (row(*case, 200 if arguments.quick else 100_000) for case in CASES)
    report.table(["Code", "QAM order", "Eb/N0", "BLER", "decode", "simulate", "Ratio"], rows)
