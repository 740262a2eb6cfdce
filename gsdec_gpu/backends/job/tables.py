"""The arrays that a job points to and that depend on the plan alone."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.algorithms.constituents import constituent_maps, round_maps
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.codes import automorphisms
from gsdec_gpu.codes.arikan import message_indices
from gsdec_gpu.codes.bits import pack_limbs
from gsdec_gpu.codes.tree import Kind, Node, child_bits

# These steps follow the kinds of leaf in `TreeStep` of kernels/common/tree.h.
_XOR, _UPPER, _JOIN, _SUM, _COPY = (1 << bit for bit in range(Kind.SPLIT, Kind.SPLIT + 5))


@lru_cache(maxsize=32)
def constant_tables(plan: Plan) -> dict[str, NDArray[Any]]:
    """Return the tables that a plan's jobs need, by the name of the `Job` field that points to each."""
    if plan.entry.takes_floats:
        return _float_decoder_tables(plan)
    code, positions = plan.arikan, plan.subcode.positions
    counted = message_indices(code, plan.convention)[: plan.payload_bits]
    tables: dict[str, NDArray[Any]] = {
        "message_positions": positions.astype(np.uint16),
        "payload_mask": pack_limbs(np.isin(np.arange(code.n), positions[: plan.payload_bits])),
        "counted_mask": pack_limbs(
            np.isin(np.arange(code.n), code.n - 1 - counted if plan.convention == "monomial" else counted)
        ),
    }
    if plan.crc:
        tables["crc_checks"] = pack_limbs(plan.subcode.masks)
    tables |= _puncturing_tables(plan) | (_tree_tables(plan) if plan.is_tabulated else {})
    if isinstance(plan.algorithm, Ensemble):
        tables |= {} if plan.is_tabulated else constituent_tables(plan)
        rule = plan.algorithm.rule
        tables["round_maps"] = _split(round_maps(plan, rule.rounds)).astype(np.uint16)
        tables["patiences"] = np.array([rule.patience_in(index) for index in range(rule.rounds)], np.uint16)
    return tables


def _float_decoder_tables(plan: Plan) -> dict[str, NDArray[Any]]:
    tables: dict[str, NDArray[Any]] = {"options": np.array([value for _, value in plan.algorithm.options], np.float64)}
    if plan.entry.codes == "any":
        tables["generator_columns"] = np.ascontiguousarray(plan.subcode.generator.T)
    elif plan.crc:
        tables["word_checks"] = plan.subcode.word_checks
    if plan.entry.codes == "polar":
        tables["tree"] = np.array([node.kind for node in _in_preorder(plan.tree)], np.int32)
    return tables


@lru_cache(maxsize=32)
def drawing_tables(plan: Plan) -> dict[str, NDArray[Any]]:
    """Return the tables of a job that only draws frames. Each row of the generator is padded to blocks of 256 bits."""
    generator = np.pad(plan.subcode.generator, [(0, 0), (0, -plan.code.n % 256)])
    positions = plan.subcode.positions.astype(np.uint16)
    return {"generator": pack_limbs(generator), "message_positions": positions, **_puncturing_tables(plan)}


def _in_preorder(node: Node) -> Iterator[Node]:
    yield node
    for child in node.children:
        yield from _in_preorder(child)


def _tree_tables(plan: Plan) -> dict[str, NDArray[Any]]:
    """Return the tables that kernels/common/tree.h describes. The identity pads `places` to a multiple of 32 rows."""
    maps = constituent_maps(plan)
    maps = np.concatenate([maps, maps[[0] * (-len(maps) % automorphisms.CONSTITUENTS)]])
    return {
        "tree": np.array([*_steps(plan.tree, 0), 0], np.int32),
        "places": automorphisms.images(automorphisms.inverses(maps), np.arange(plan.code.n)).astype(np.uint16),
        "child_bits": np.array(child_bits(plan.arikan), np.uint8),
    }


def _steps(node: Node, first: int) -> Iterator[int]:
    """Yield the steps that decode a node whose word begins at position `first`."""
    where, half = node.m << 12 | first << 16, 1 << node.m >> 1
    if node.kind != Kind.SPLIT:
        yield 1 << node.kind | where
    elif node.difference.kind == Kind.ZERO:
        yield from (_SUM | where, *_steps(node.upper, first + half), _COPY | where)
    else:
        yield from (_XOR | where, *_steps(node.difference, first))
        yield from (_UPPER | where, *_steps(node.upper, first + half), _JOIN | where)


def _puncturing_tables(plan: Plan) -> dict[str, NDArray[Any]]:
    if not plan.punctured:
        return {}
    return {"sent_indices": plan.punctured.with_erasures(np.arange(1, plan.punctured.n + 1, dtype=np.uint16))}


def constituent_tables(plan: Plan) -> dict[str, NDArray[Any]]:
    """Return the tables of the ensemble's 32 automorphisms and of their inverses, laid out for vector lanes."""
    tables = {}
    maps = automorphisms.constituent_maps(plan.arikan.m)
    inverses = _split(automorphisms.inverses(maps)) & 31
    inverses = np.pad(inverses, [(0, 0), (0, -inverses.shape[1] % 32)])
    for name, values in (("constituent_maps", _split(maps).T & 31), ("inverse_constituent_maps", inverses)):
        tables[name] = aligned_empty(values.size, np.int32 if plan.wide else np.int16)
        tables[name][:] = values.ravel()
    return tables


def _split(maps: NDArray[np.int64]) -> NDArray[np.int64]:
    """Tabulate each affine map in two parts: 32 entries indexed by x % 32, then one entry for each x // 32.

    The image of a position x is the XOR of its two entries.
    """
    high = automorphisms.images(maps, np.arange(0, 1 << (maps.shape[1] - 1), 32)) ^ maps[:, -1:]
    return np.concatenate([automorphisms.images(maps, np.arange(32)), high], axis=1)


def aligned_empty(count: int, dtype: type[np.generic]) -> NDArray[Any]:
    """Return an uninitialised array that starts on a cache line, as rows of vector lanes must."""
    size = count * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype)
