"""Examples 1 to 3 of the paper, move by move. The paper counts positions from 1."""

import itertools

import numpy as np
import pytest

from gsdec_gpu import GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.reference import graph_search

CODE = ReedMuller(2, 3)
LLRS = [2.76, 5.68, -6.58, 4.42, -0.09, 3.9, 3.56, -1.91]
HUNDREDTHS = np.rint(100 * np.array(LLRS)).astype(np.int64)
START = np.array([0, 0, 1, 1, 1, 1, 0, 0], np.uint8)
PATH = [[0, 0, 1, 0, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 0, 1], [1, 0, 1, 0, 1, 0, 0, 1]]
EXAMPLE_3 = {"step": "sequential", "breadth": 2, "extra_breadth": 1, "extra_rounds": 1}


def numbered(positions):
    return set((positions + 1).tolist())


def best_children_and_leaves(word, count):
    z, root = np.where(word, -HUNDREDTHS, HUNDREDTHS), np.arange(8)
    children = [
        numbered(graph_search.child_positions(root, child)) for child in graph_search.children_by_cost(z, root)[:count]
    ]
    return children, [numbered(leaf) for leaf in itertools.islice(graph_search.leaves(CODE, z), count)]


def test_example_1():
    decoder = GraphSearchDecoder(CODE, 3, step="exhaustive")
    words = [step.word for step in graph_search.steps(decoder.plan, HUNDREDTHS, START)]
    assert [word.tolist() for word in words] == PATH
    assert [graph_search.metric(HUNDREDTHS, word) for word in [START, *words]] == [844, 2508, 2872, 2338]
    result = decoder.decode(LLRS, start=START)
    assert (result.codewords.tolist(), result.iterations, result.metrics) == (PATH[1], 3, pytest.approx(28.72))


def test_example_2():
    assert best_children_and_leaves(START, 1) == ([{2, 4, 6, 8}], [{4, 6}])
    z = np.where(START, -HUNDREDTHS, HUNDREDTHS)
    assert (2 * z[[1, 3, 5, 7]].sum(), 2 * z[[3, 5]].sum()) == (-910, -1664)


def test_example_3():
    steps = list(graph_search.steps(GraphSearchDecoder(CODE, 10, **EXAMPLE_3).plan, HUNDREDTHS, START))
    assert [step.word.tolist() for step in steps[:3]] == PATH
    assert [(step.subtrees, step.used_extra) for step in steps] == [(1, False), (1, False), (3, True), (2, False)]
    assert steps[3].word is None
    assert best_children_and_leaves(PATH[0], 1) == ([{1, 4, 5, 8}], [{5, 8}])
    assert best_children_and_leaves(PATH[1], 3) == (
        [{1, 4, 5, 8}, {5, 6, 7, 8}, {1, 2, 5, 6}],
        [{5, 8}, {5, 8}, {1, 5}],
    )
    assert best_children_and_leaves(PATH[2], 2) == ([{1, 4, 5, 8}, {1, 2, 5, 6}], [{1, 5}, {1, 5}])


@pytest.mark.parametrize(("iterations", "best", "moves"), [(1, 0, 1), (2, 1, 2), (3, 1, 3), (10, 1, 3)])
def test_example_3_on_each_back_end(placement, iterations, best, moves):
    result = GraphSearchDecoder(CODE, iterations, **EXAMPLE_3, **placement).decode(LLRS, start=START)
    assert (result.codewords.tolist(), result.iterations) == (PATH[best], moves)
