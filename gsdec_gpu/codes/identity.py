"""The description of a code that results files hold, so that a file can be reported without the code itself."""

import hashlib
from dataclasses import dataclass, field

HASH_PATTERN = "c[0-9a-f]{16}"


@dataclass(frozen=True)
class CodeIdentity:
    """A code's hash, label and parameters. Two identities are equal if their hashes are, whatever their labels.

    Attributes:
        hash: A hash of the code and its encoder.
        d: The minimum distance, or None if it is not known.
        minimum_words: The number of codewords of weight d, or None if it is not known.
        r: The order of a Reed-Muller code, which may be repeated. For other codes, `r` and `m` are None.
    """

    hash: str
    n: int
    k: int
    label: str = field(compare=False)
    d: int | None = field(default=None, compare=False)
    minimum_words: int | None = field(default=None, compare=False)
    r: int | None = field(default=None, compare=False)
    m: int | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return self.label

    @property
    def is_reed_muller(self) -> bool:
        """Whether the code is RM(r, m) itself, without repetition."""
        return self.m is not None and self.n == 1 << self.m


def hash_of(description: str, contents: bytes = b"") -> str:
    """Return a code's hash. The hash starts with a letter, so that a spreadsheet does not read it as a number."""
    return "c" + hashlib.sha256(description.encode() + contents).hexdigest()[:16]
