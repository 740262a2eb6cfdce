"""The ensemble on RM(3,8) at a high SNR, on one core: the time of a plain frame, and of a curve by `rare=True`."""

from statistics import median

from gsdec_gpu import EnsembleDecoder, ReedMuller
from gsdec_gpu.results.point import Point
from harness import Report, figure, parser
from rare.rare_times import ONE_CORE, timed


def half_width(point: Point) -> float:
    return max(point.ci_high / point.bler - 1, 1 - point.ci_low / point.bler)


def time_a_curve(report: Report, code: ReedMuller, places: list[float], seeds: int) -> None:
    ensemble = EnsembleDecoder(code, **ONE_CORE)
    turns = [timed(ensemble, [places[-1] - 0.4], frames=50_000 * seeds) for _ in range(seeds)]
    (plain,), plain_seconds = min(turns, key=lambda turn: turn[1])
    curves = [timed(ensemble, places, seed=seed, rare=True) for seed in range(seeds)]
    columns = {
        "Seconds": ("{:.3g}", [seconds for _, seconds in curves]),
        "Last BLER": ("{:.2e}", [points[-1].bler for points, _ in curves]),
        "Widest interval": ("±{:.0%}", [max(map(half_width, points)) for points, _ in curves]),
    }
    frame_seconds = plain_seconds / plain.frames
    report.text(
        f"A plain frame of {code} at {plain.x:g} dB takes {1e6 * frame_seconds:.2f} µs in the best turn. "
        f"The ensemble with `--ebn0 {places[0]:g}:{places[-1]:g}:0.5 --rare`, over {seeds} seeds, of which "
        f"{sum(any(point.doubts for point in points) for points, _ in curves)} had a doubt:"
    )
    rows = [[name, *(form.format(f(values)) for f in (min, median, max))] for name, (form, values) in columns.items()]
    report.table(["", "Least", "Median", "Most"], rows)
    days = 100 * frame_seconds / median(columns["Last BLER"][1]) / 86400
    report.text(f"At that speed, counting 100 errors at the last point would take an estimated {figure(days)} days.")


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report = Report("high_snr", "The ensemble at a high SNR", arguments)
    if arguments.quick:
        time_a_curve(report, ReedMuller(2, 4), [7, 7.5], 1)
    else:
        time_a_curve(report, ReedMuller(3, 8), [x / 2 for x in range(4, 11)], 12)
