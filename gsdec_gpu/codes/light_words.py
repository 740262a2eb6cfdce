"""The light codewords of a code, at which `--rare` samples errors directly.

They are known for some codes. For the others, a search lists the lightest words that it can find.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.codes.bits import eliminate, packed_span, packed_weights
from gsdec_gpu.codes.code import Code, PuncturedCode, RepeatedCode
from gsdec_gpu.codes.flats import random_flats
from gsdec_gpu.codes.neighbours import light_orbits, random_images
from gsdec_gpu.codes.polar import PolarCode
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.codes.subcode import Subcode

Words = NDArray[np.bool_]
_MOST_LISTED, _LARGEST_ENUMERATED = 1 << 15, 16
# The search tries at most this many information sets. On a long code it tries fewer, so that it adds up no more than
# about `_SEARCH_BITS` bits in all.
_MOST_TRIALS, _FEWEST_TRIALS, _SEARCH_BITS = 400, 3, 1 << 31
_SEARCH_SEED = 0x6C69676874
# A weight counts as covered by the search if a word of that weight is missed with at most this probability.
_MISS_PROBABILITY = 0.05


@dataclass(frozen=True, eq=False)
class LightWords(ABC):
    """Some of a code's light words, in classes whose words have one weight.

    Attributes:
        weights: The weight of each class.
        sizes: The number of words in each class, as floats.
        distance: The minimum distance or, if that is not known, a stand-in that sets the sizes of steps.
        unlisted_weight: The least weight that a word which the search missed could have, or 0 if it missed none.
    """

    weights: Integers
    sizes: NDArray[np.float64]
    distance: int
    unlisted_weight: int

    @abstractmethod
    def draw(self, classes: Integers, rng: np.random.Generator) -> Words:
        """Return a uniformly drawn word of each of these classes, as a (len(classes), n) array."""

    @abstractmethod
    def include(self, words: Words, reach: int) -> Words:
        """Return which of the (count, n) words belong to a class whose weight is at most `reach`."""


@dataclass(frozen=True, eq=False)
class _KnownWords(LightWords):
    """Classes that together hold every nonzero codeword up to their largest weight."""

    code: Code
    sampler: Callable[[Integers, np.random.Generator], Words]

    def draw(self, classes: Integers, rng: np.random.Generator) -> Words:
        return self.sampler(classes, rng)

    def include(self, words: Words, reach: int) -> Words:
        return np.asarray((words.sum(axis=1) <= reach) & self.code.contains(words.view(np.uint8)))


@dataclass(frozen=True, eq=False)
class _ListedWords(LightWords):
    """A list of words of length n. `packed` holds them class after class, and `weight_of` looks them up."""

    n: int
    packed: NDArray[np.uint8]
    weight_of: dict[bytes, int]

    def draw(self, classes: Integers, rng: np.random.Generator) -> Words:
        sizes = self.sizes.astype(np.int64)
        rows = (np.cumsum(sizes) - sizes)[classes] + rng.integers(sizes[classes])
        return np.unpackbits(self.packed[rows], axis=1, count=self.n).view(bool)

    def include(self, words: Words, reach: int) -> Words:
        found = (self.weight_of.get(word.tobytes(), math.inf) for word in np.packbits(words, axis=1))
        return np.array([weight <= reach for weight in found], bool)


@lru_cache(maxsize=16)
def light_words(subcode: Subcode, punctured: PuncturedCode | None) -> LightWords:
    """Return the light words of the subcode's whole code if they are known, and otherwise search the subcode.

    The search weighs a word by the positions that are sent, but the words are returned at their full length.
    """
    if known := _known_words(subcode.code):
        return known
    generator = punctured.puncture(subcode.generator) if punctured else subcode.generator
    found, covered = search_light_words(generator)
    weights, lightest = packed_weights(found), int(packed_weights(found[0]))
    # A known minimum distance plays no part here, so that a BCH code and its bare generator are sampled alike.
    unlisted = 0 if covered >= generator.shape[1] else covered + 1
    distance = min(lightest, 2 * unlisted or lightest)
    # A word that is much heavier than the lightest adds nothing, and its error probability could underflow.
    found, weights = found[weights < 3 * distance], weights[weights < 3 * distance]
    if punctured:
        found = np.packbits(punctured.restored(np.unpackbits(found, axis=1, count=punctured.n)), axis=1)
    classes, sizes = np.unique(weights, return_counts=True)
    weight_of = dict(zip((word.tobytes() for word in found), weights.tolist(), strict=True))
    return _ListedWords(classes, sizes.astype(np.float64), distance, unlisted, subcode.code.n, found, weight_of)


def _known_words(code: Code) -> LightWords | None:
    if isinstance(code, RepeatedCode) and (once := _known_words(code.parent)):
        weights, distance = code.times * once.weights, code.times * once.distance
        return _KnownWords(weights, once.sizes, distance, 0, code, lambda *wanted: code.copied(once.draw(*wanted)))
    if isinstance(code, ReedMuller):
        orbits = light_orbits(code)
        words, sizes = np.array([orbit.word for orbit in orbits]), np.array([float(orbit.size) for orbit in orbits])
        return _KnownWords(words.sum(1), sizes, code.d, 0, code, lambda rows, rng: random_images(words[rows], rng))
    if isinstance(code, PolarCode) and code.minimum_words:
        weights, sizes = np.array([code.d]), np.array([float(code.minimum_words)])
        return _KnownWords(weights, sizes, code.d, 0, code, lambda rows, rng: random_flats(code, len(rows), rng))
    return None


def search_light_words(generator: Bits) -> tuple[NDArray[np.uint8], int]:
    """Search a code for light words. Return them packed, lightest first, and the largest weight that is covered.

    A small code is enumerated. Otherwise the method is Lee and Brickell's (1988): each trial brings the generator into
    systematic form on a random information set, and weighs every row and every sum of two rows.
    """
    k, n = generator.shape
    if k <= _LARGEST_ENUMERATED:
        return _lightest(packed_span(generator)[1:]), n
    takes_pairs = k * k * n // 2 * _MOST_TRIALS // 10 <= _SEARCH_BITS
    trials = min(max(_SEARCH_BITS // (k * k * n // (2 if takes_pairs else 8)), _FEWEST_TRIALS), _MOST_TRIALS)
    first, second = np.triu_indices(k if takes_pairs else 0, 1)
    rng, batches, heaviest = np.random.default_rng(_SEARCH_SEED), [], n
    for _ in range(trials):
        rows = np.packbits(eliminate(generator, rng.permutation(n).tolist())[0], axis=1)
        words = np.concatenate([rows, rows[first] ^ rows[second]])
        batches.append(words[packed_weights(words) <= heaviest])
        if sum(map(len, batches)) > 2 * _MOST_LISTED:
            batches = [_lightest(np.concatenate(batches))]
            heaviest = int(packed_weights(batches[0][-1])) - 1 if len(batches[0]) == _MOST_LISTED else n

    def is_covered(weight: int) -> bool:
        # A trial finds a word if the information set holds only one of its ones or, with pairs, two.
        hits = sum(
            math.comb(k, ones) * math.comb(n - k, weight - ones) for ones in range(min(weight, 1 + takes_pairs) + 1)
        )
        return bool((1 - hits / math.comb(n, weight)) ** trials <= _MISS_PROBABILITY)

    covered = next((weight - 1 for weight in range(1, n + 1) if not is_covered(weight)), n - 1)
    return _lightest(np.concatenate(batches)), covered


def _lightest(packed: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return the lightest of the packed words in order of weight, without repeats."""
    distinct = np.unique(np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")).view(np.uint8)
    words = distinct.reshape(-1, packed.shape[1])
    return words[np.argsort(packed_weights(words), kind="stable")[:_MOST_LISTED]]
