"""Spanning trees of the complete graph on 5 nodes, given by Kruskal's algorithm."""

import itertools

import numpy as np

import tsverify

NODES = 5
EDGES = np.array(list(itertools.combinations(range(NODES), 2)))


def heaviest_tree(weights: np.ndarray) -> list[int]:
    component, tree = np.arange(NODES), []
    for edge in np.argsort(-weights):
        one, other = component[EDGES[edge, 0]], component[EDGES[edge, 1]]
        if one != other:
            component[component == one] = other
            tree.append(edge)
    return tree


study = tsverify.Study(
    title="Spanning trees",
    horizon=2_000,
    actions=tsverify.OwnSpace(len(EDGES), heaviest_tree),
    outcomes={"kind": "bernoulli", "means": {"law": "linear", "low": 0.05, "high": 0.95}},
    policy=[{"kind": "cts-beta"}],
)

if __name__ == "__main__":
    print(tsverify.run(study))
