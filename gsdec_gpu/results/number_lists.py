"""Named lists of numbers as the text of one cell, such as "asked= 4 4.5 guard= 0 512 end"."""

from collections.abc import Callable, Iterable, Mapping

from gsdec_gpu.errors import InputError

_END = "end"


def as_text(lists: Mapping[str, Iterable[float]]) -> str:
    return " ".join([*(f"{name}= " + " ".join(f"{v:.12g}" for v in values) for name, values in lists.items()), _END])


def parse_lists(text: str, number: Callable[[str], float]) -> dict[str, list[float]]:
    """Read the text that `as_text` gives. `number` converts one word to a float."""
    *words, last = text.lower().split() or [""]
    if last != _END:
        raise InputError("it is cut short or damaged")
    lists: dict[str, list[float]] = {}
    values: list[float] = []
    for word in words:
        if word.endswith("="):
            values = lists.setdefault(word[:-1], [])
        else:
            values.append(number(word))
    return lists
