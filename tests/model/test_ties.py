"""Of several best actions, each oracle takes the one that its plain twin does."""

import math

import numpy as np
import pytest

from tsverify.files.graph import Graph
from tsverify.model.actions.m_sets import MSets
from tsverify.model.actions.matching import Matching
from tsverify.model.actions.paths import Paths
from tsverify.model.actions.space import as_action


def weight_rows(n):
    """Exact ties, ties up to rounding, no ties, and all three side by side in one block."""
    rng = np.random.default_rng(n)
    whole, smooth = rng.integers(-3, 2, (6, n)), rng.normal(size=(6, n))
    nearly = 0.1 * whole + 0.3 * whole[::-1]
    scaled = smooth * 10.0 ** rng.integers(-90, 90, (6, 1))
    a_few_tied = np.where(rng.random((6, n)) < 0.2, 1.0, smooth)
    rows = np.vstack([whole, nearly, smooth, scaled, a_few_tied, 1e6 + 1e-9 * smooth, np.zeros(n)])
    return rng.permutation(rows)


def assert_same(space, twin, rows):
    for weights, marks in zip(rows, space.maximiser()(rows), strict=True):
        assert as_action(marks) == tuple(sorted(twin(weights)))


@pytest.mark.parametrize(("n", "m"), [(1, 1), (9, 6), (9, 7), (9, 9), (40, 13), (300, 150)])
def test_m_sets_take_the_first_of_tied_arms(n, m):
    rng = np.random.default_rng(m)
    extremes = rng.choice([-np.inf, -1e308, -5e-324, 0, 5e-324, 1.5e-323, 1e308, np.inf], (16, n))
    spread = rng.choice([-1, 1], (8, n)) * 10 ** rng.uniform(-300, 300, (8, n))
    rows = np.vstack([weight_rows(n), extremes, spread, np.full(n, -np.inf), np.full(n, np.inf)])
    assert_same(MSets(n, m), lambda weights: np.argsort(-weights, kind="stable")[:m], rows)


def hungarian(weight):
    size = len(weight)
    row_price, column_price = np.zeros((2, size + 1))
    row_of, came_from = np.full((2, size + 1), -1)
    for new_row in range(size):
        slack, reached = np.full(size, math.inf), np.zeros(size + 1, bool)
        column, row_of[size] = size, new_row
        while (row := row_of[column]) >= 0:
            reached[column] = True
            offer = row_price[row] + column_price[:size] - weight[row]
            better = np.flatnonzero((offer < slack) & ~reached[:size])
            slack[better], came_from[better] = offer[better], column
            column = np.where(reached[:size], math.inf, slack).argmin()
            row_price[row_of[reached]] -= slack[column]
            column_price[reached] += slack[column]
            slack -= slack[column]
        while column != size:
            row_of[column], column = row_of[came_from[column]], came_from[column]
    return row_of[:size] * size + np.arange(size)


@pytest.mark.parametrize("size", [9, 16, 17, 66])
def test_large_matchings_add_rows_in_order(size):
    rows = weight_rows(size * size)[: 8 if size > 20 else None]
    assert_same(Matching(size), lambda weights: hungarian(weights.reshape(size, size)), rows)


def by_subsets(weight):
    best = {0: (0.0, ())}
    for columns in range(1, 2 ** len(weight)):
        row = columns.bit_count() - 1
        options = [
            (best[columns ^ 1 << c][0] + weight[row, c], (*best[columns ^ 1 << c][1], c))
            for c in range(len(weight))
            if columns >> c & 1
        ]
        best[columns] = max(options, key=lambda option: option[0])
    return [row * len(weight) + c for row, c in enumerate(best[columns][1])]


@pytest.mark.parametrize("size", [1, 2, 4, 8])
def test_small_matchings_give_the_last_row_the_first_column(size):
    rows = weight_rows(size * size)
    assert_same(Matching(size), lambda weights: by_subsets(weights.reshape(size, size)), rows)


def sweep(space, weights):
    place, least = space.routes.place, -math.inf if space.signed else 0.0
    arcs = sorted((place[tail], place[head], arm) for tail, head, arm in space.routes.arcs)
    label, last, changed = {place[space.source]: (0.0, 0)}, {}, True
    while changed:
        changed = False
        for tail, head, arm in arcs:
            cost, edges = label.get(tail, (math.inf, 0))
            offer = cost + max(-weights[arm], least), edges + 1
            if offer < label.get(head, (math.inf, 0)):
                label[head], last[head], changed = offer, (tail, arm), True
    node = place[space.target]
    while node != place[space.source]:
        node, arm = last[node]
        yield arm


@pytest.mark.parametrize("shape", ["undirected", "directed", "acyclic"])
@pytest.mark.parametrize("nodes", [5, 30])
def test_paths_keep_the_first_of_the_cheapest_and_shortest(shape, nodes):
    ends = np.random.default_rng(nodes).integers(0, nodes, (5 * nodes, 2))
    tails, heads = (np.sort(ends) if shape == "acyclic" else ends).T.tolist()
    names = tuple(map(str, range(nodes)))
    space = Paths(Graph(names, tuple(tails), tuple(heads), shape != "undirected"), 0, nodes - 1)
    rows = np.vstack([weight_rows(space.n), -np.abs(weight_rows(space.n))])
    assert_same(space, lambda weights: sweep(space, weights), rows)
