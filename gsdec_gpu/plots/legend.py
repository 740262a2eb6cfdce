"""The names that a legend gives to curves."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

from gsdec_gpu.algorithms.names import CHANNEL_VERSION, ESTIMATOR_VERSION
from gsdec_gpu.algorithms.registry import entry_of
from gsdec_gpu.results.point import Point

# These settings keep counts apart in a results file. A legend shows them only if two curves differ in nothing else.
_BOOKKEEPING = ("behaviour", CHANNEL_VERSION, ESTIMATOR_VERSION)
_NOT_OF_THE_CURVE = ("crc", "puncture", ESTIMATOR_VERSION)


class CurveKey(NamedTuple):
    """What identifies a curve in a panel: a decoder and its settings, whether its points were counted or estimated."""

    decoder: str
    settings: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, point: Point) -> Self:
        pairs = (pair.partition("=")[::2] for pair in [*point.settings.split(), f"behaviour={point.behaviour}"])
        return cls(point.decoder, tuple(pair for pair in pairs if pair[0] not in _NOT_OF_THE_CURVE))

    def with_estimator_version(self, version: str) -> "CurveKey":
        return self._replace(settings=(*self.settings, (ESTIMATOR_VERSION, version)))

    def name(self, with_bookkeeping: bool = False) -> str:
        entry = entry_of(self.decoder)
        options, words = {option.name: option for option in entry.options}, [entry.label]
        for name, value in self.settings:
            option = options.get(name)
            is_usual = option and value == str(option.default) and not option.always_shown
            if is_usual or (name == "repeat" and entry.backends) or (name in _BOOKKEEPING and not with_bookkeeping):
                continue
            symbol = "version" if name == "behaviour" and not entry.backends else (option and option.symbol) or name
            words.append(value if name == "convention" or (option and option.choices) else f"{symbol} = {value}")
        return ", ".join(words)

    def matches(self, pattern: str) -> bool:
        """Return whether the pattern is this curve's default name, or names its decoder and settings as `--decoder`
        does.
        """
        decoder, *pairs = (part.strip() for part in re.split(r",(?=\s*[\w-]+\s*=)", pattern))
        defaults = {option.name: str(option.default) for option in entry_of(self.decoder).options}
        settings = defaults | dict(self.settings) | {"version": dict(self.settings)["behaviour"]}
        wanted = (pair.partition("=")[::2] for pair in pairs)
        is_wanted = all(settings.get(name.strip().replace("-", "_")) == value.strip() for name, value in wanted)
        return (decoder.lower() == self.decoder.lower() and is_wanted) or pattern in (self.name(), self.name(True))


def curve_names(keys: Collection[CurveKey], labels: Mapping[str, str]) -> dict[CurveKey, str]:
    """Return each curve's name in the legend.

    If several of the user's `labels` match a curve, the longest pattern wins. Curves that would share a name also get
    the settings that tell them apart.
    """
    patterns = {key: max(filter(key.matches, labels), key=len, default=None) for key in keys}
    names = {key: key.name() if pattern is None else labels[pattern] for key, pattern in patterns.items()}

    def distinct(key: CurveKey) -> str:
        twins = [other for other in keys if names[other] == names[key]]
        if len(twins) == 1:
            return names[key]
        if patterns[key] is None:
            return key.name(with_bookkeeping=True)
        own = tuple(pair for pair in key.settings if not all(pair in twin.settings for twin in twins))
        details = CurveKey(key.decoder, own).name(with_bookkeeping=True)
        if all(twin.decoder == key.decoder for twin in twins):
            details = details.removeprefix(entry_of(key.decoder).label).removeprefix(", ")
        return f"{names[key]}, {details}" if details else names[key]

    return {key: distinct(key) for key in keys}
