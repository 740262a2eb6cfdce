"""What the benchmarks share: their flags, frames, clocks, and a report that names the machine."""

import argparse
import importlib.util
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu import Code, Crc, Decoder, RecursiveDecoder, ReedMuller
from gsdec_gpu.backends.cpu.kernel import instruction_set
from gsdec_gpu.backends.protocol import Cancellation, Resources
from gsdec_gpu.diagnosis import describe_backend, describe_machine
from gsdec_gpu.estimators.splitting.particles import Decoding

_Key = TypeVar("_Key")
_ROOT = Path(__file__).parents[1]


def parser(description: str | None) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    flags.add_argument("--quick", action="store_true", help="a few seconds, to see that it runs")
    flags.add_argument("--out", type=Path, help="the folder to write to [bench/results, or build/bench with --quick]")
    return flags


def has_gpu() -> bool:
    return RecursiveDecoder(ReedMuller(3, 8)).backend == "cuda"


def has_torch() -> bool:
    return importlib.util.find_spec("torch") is not None


def placements() -> dict[str, dict[str, Any]]:
    """Return the decoder's arguments for each back end that runs here, with one thread or one GPU."""
    found: dict[str, dict[str, Any]] = {"reference": {"backend": "reference"}, "cpu": {"backend": "cpu", "threads": 1}}
    if has_torch():
        import torch

        torch.set_num_threads(1)
        found["torch"] = {"backend": "torch"}
    return found | ({"cuda": {"backend": "cuda"}} if has_gpu() else {})


def transmit(
    code: Code, frames: int, ebn0_db: float, seed: int = 0, crc: Crc | None = None
) -> tuple[NDArray[np.uint8], NDArray[np.float32]]:
    """Return random codewords and their exact AWGN LLRs, drawn by NumPy and not by our simulator."""
    rng = np.random.default_rng([seed, code.n, code.k] if getattr(code, "r", None) is None else [seed, code.r, code.m])
    payloads = rng.integers(0, 2, (frames, code.k - (crc.length if crc else 0)))
    words = code.encode(crc.attach(payloads) if crc else payloads)
    variance = code.n / (2 * payloads.shape[1] * 10 ** (ebn0_db / 10))
    received = 1 - 2.0 * words + variance**0.5 * rng.standard_normal(words.shape)
    return words, (2 * received / variance).astype(np.float32)


def best_seconds(calls: Mapping[_Key, Callable[[], object]], repeats: int) -> dict[_Key, float]:
    """Return each call's shortest time. The calls take turns, so that a busy spell affects all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(repeats):
        for key, call in calls.items():
            began = time.perf_counter()
            call()
            best[key] = min(best[key], time.perf_counter() - began)
    return best


def figure(value: float) -> str:
    """Format a number with three significant digits."""
    return f"{float(f'{value:.3g}'):g}"


class Report:
    """A Markdown file that is printed as it grows."""

    def __init__(self, name: str, title: str, arguments: argparse.Namespace) -> None:
        self.folder: Path = arguments.out or _ROOT / ("build/bench" if arguments.quick else "bench/results")
        self.folder.mkdir(parents=True, exist_ok=True)
        self._path, self._parts = self.folder / f"{name}.md", list[str]()
        machine = describe_machine()
        gpu = describe_backend("cuda") if has_gpu() else "no GPU"
        versions = ", ".join(f"{package} {version}" for package, version in machine["versions"].items())
        self.text(f"# {title}")
        self.text(
            f"Written by `python bench {Path(sys.argv[0]).stem}{' --quick' * arguments.quick}` on "
            f"{machine['processor']} ({machine['cores']} cores, {instruction_set()}, {machine['system']}), {gpu}.\n"
            f"Versions: {versions}."
        )

    def text(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        self._parts.append(text)
        self._path.write_text("\n\n".join(self._parts) + "\n", encoding="utf-8")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [headings, ["---"] * len(headings), *rows]
        cells = ([figure(cell) if isinstance(cell, float) else str(cell) for cell in line] for line in lines)
        self.text("\n".join(f"| {' | '.join(line)} |" for line in cells))

    def picture(self, name: str, drawing: Any, dpi: int = 110) -> None:
        from gsdec_gpu.plots.figure import save_figure

        save_figure(drawing, self.folder / f"{name}.png", dpi)
        self.text(f"![{name.replace('_', ' ')}]({name}.png)")


def finish(steps: Decoding[Any], decoder: Decoder) -> Any:
    """Run a part of splitting to its end on the decoder's back end, and return its result."""
    backend, trail = decoder.backend_factory().open(), None
    try:
        while True:
            plan, chains = steps.send(trail)
            trail = backend.follow(replace(plan, clips=False), chains, Resources(0, 1, Cancellation()))
    except StopIteration as stop:
        return stop.value
