"""The built-in channels that have an SNR: their modulation, fading and quantiser, and the axes that these give."""

import hashlib
import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._checks import real_number, whole_number
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.setting import Axis, Channel, Setting, linked_source, tidy
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.frames.link import Modem

MAX_DECIBELS = 200
_UNITS = {"ebn0_db": ("Eb/N0", "$E_b/N_0$ (dB)"), "esn0_db": ("Es/N0", "$E_s/N_0$ (dB)")}


@dataclass(frozen=True)
class Transmission:
    """All that describes a built-in channel, apart from its SNR. The public channels document the fields."""

    bits_per_symbol: int = 1
    is_faded: bool = False
    block: int = 1
    interleave: bool = False
    llr_bits: int | None = None
    llr_step: float | None = None

    def axis(self, unit: str) -> Axis:
        """Return the axis of Eb/N0 or of Es/N0, according to `unit`, which is "ebn0_db" or "esn0_db"."""
        order, (short, plot_label) = 1 << self.bits_per_symbol, _UNITS[unit]
        is_qam, is_in_order = order > 2, order > 2 and not self.interleave
        names = [f"qam{order}"] * is_qam + ["rayleigh"] * self.is_faded
        titles = [f"{order}-QAM"] * is_qam + ["Rayleigh fading"] * self.is_faded or ["BI-AWGN"]
        settings = []
        if self.block > 1:
            settings.append(f"block={self.block}")
            titles[-1] += f" in blocks of {self.block}"
        if is_in_order:
            settings.append("interleave=no")
            titles.append("no interleaver")
        if self.llr_bits:
            settings.append(f"llr_bits={self.llr_bits} llr_step={self.llr_step:.12g}")
            titles.append(f"{self.llr_bits}-bit LLRs of step {self.llr_step:g}")
        return Axis(
            name="_".join([*names, unit]),
            channel="_".join(names) or "awgn",
            channel_title=", ".join(titles),
            label=f"{short} {{:g}} dB",
            heading=f"{short} dB",
            plot_label=plot_label,
            lowest=-MAX_DECIBELS,
            highest=MAX_DECIBELS,
            source=linked_source,
            link=self.modem,
            has_uneven_frames=True,
            settings=" ".join(settings),
            bits_per_symbol=self.bits_per_symbol,
        )

    def modem(self, plan: Plan, setting: Setting) -> Modem:
        n, length, width = plan.code.n, plan.sent_code.n, self.bits_per_symbol
        symbols, axes_per_symbol = -(-length // width), min(width, 2)
        sent = np.asarray(plan.punctured.kept) if plan.punctured else np.arange(n)
        stream = np.append(sent[interleaver(length)] if self.interleave else sent, n + np.arange(-length % width))
        # The bits of a QAM symbol alternate between its two axes.
        carried = stream.reshape(symbols, -1, axes_per_symbol).swapaxes(0, 1).reshape(-1, symbols * axes_per_symbol)
        places = np.full(n + width, carried.size)
        places[carried.ravel()] = np.arange(carried.size)
        gain_indices = np.arange(carried.shape[1]) // (axes_per_symbol * self.block)
        rate = setting.axis.symbol_rate(plan.payload_bits, length) if setting.axis.name.endswith("ebn0_db") else 1
        energy = 2 * (2**width - 1) / 3 if width > 1 else 1
        return Modem(
            np.ascontiguousarray(carried, np.int32),
            places[:n].astype(np.int32),
            gain_indices.astype(np.int32),
            gain_count=int(gain_indices[-1] + 1) * self.is_faded,
            amplitude=np.float32(math.sqrt(2 * rate * 10 ** (setting.x / 10) / energy)),
            largest_level=2 ** (self.llr_bits - 1) - 1 if self.llr_bits else 0,
            llr_per_unit=self.llr_step or 1.0,
        )


@lru_cache(maxsize=8)
def interleaver(length: int) -> NDArray[np.int64]:
    """Return the positions in the order of sending, sorted by the SHA-256 hash of the text "length:position"."""
    return np.array(sorted(range(length), key=lambda i: hashlib.sha256(f"{length}:{i}".encode()).digest()))


class ByDecibels(Channel):
    """The base of the channels that are given by exactly one of Eb/N0 and Es/N0, and whose LLRs can be quantised.

    Each subclass is a frozen dataclass that has the fields below.
    """

    ebn0_db: float | None
    esn0_db: float | None
    llr_bits: int | None
    llr_step: float | None

    def __post_init__(self) -> None:
        if (self.ebn0_db is None) == (self.esn0_db is None):
            raise InputTypeError(f"{type(self).__name__} takes exactly one of ebn0_db and esn0_db")
        checked: dict[str, object] = {
            self._unit: tidy(real_number(self._unit, getattr(self, self._unit), -MAX_DECIBELS, MAX_DECIBELS))
        }
        if (self.llr_bits is None) != (self.llr_step is None):
            raise InputError("a quantiser needs both llr_bits and llr_step (--llr-bits and --llr-step)")
        if self.llr_bits is not None:
            checked["llr_bits"] = whole_number("llr_bits", self.llr_bits, 2, 16)
            checked["llr_step"] = tidy(real_number("llr_step", self.llr_step, 1e-6, 1e6))
        if hasattr(self, "block"):
            checked["block"] = whole_number("block", self.block, 1, 10**6)
        vars(self).update(checked)

    def __repr__(self) -> str:
        this: Any = self
        shown = (f.name for f in fields(this) if not f.kw_only or getattr(self, f.name) != f.default)
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @property
    def _unit(self) -> str:
        return "esn0_db" if self.ebn0_db is None else "ebn0_db"

    def _setting_with(self, transmission: Transmission, tabulated: tuple[Axis, ...] = ()) -> Setting:
        """Return the channel's setting. An axis in `tabulated` is preferred, since its frames are faster to draw."""
        axis = transmission.axis(self._unit)
        return Setting(next((known for known in tabulated if known == axis), axis), getattr(self, self._unit))
