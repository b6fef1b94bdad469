"""A seed keeps the bits that the first release gave it, ties included, on any processor."""

import hashlib
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import FIXTURES, job

from tsverify.simulation.job import Engine, Progress

HORIZON = 150
ROADS = {"kind": "paths", "graph": {"nodes": 14, "edges": 36}, "source": 1, "target": 14}
GRID = nx.convert_node_labels_to_integers(nx.DiGraph(list(nx.grid_2d_graph(4, 4).edges)))
SPACES = {  # each with its number of arms
    "few of many": ({"kind": "m-sets", "n": 12, "m": 3}, 12),
    "many of many": ({"kind": "m-sets", "n": 70, "m": 31}, 70),
    "small matching": ({"kind": "matching", "size": 4}, 16),
    "large matching": ({"kind": "matching", "size": 11}, 121),
    "partition": ({"kind": "partition", "n": 12, "m": 3}, 12),
    "cyclic paths": (ROADS, 36),
    "acyclic paths": ({"kind": "paths", "graph": GRID, "source": 0, "target": 15}, 24),
}
POLICIES = ("cts-beta", "cts-gaussian", "clip-cts-gaussian", "cucb", "cucb-kl")


def digest(space, policy, pauses=()):
    """Of the regret, the history and the generator, one round before the end."""
    actions, n = SPACES[space]
    means = [(1 + k * k % 7) / 8 for k in range(n)]
    outcomes = {"kind": "bernoulli", "means": means, "losses": "paths" in space}
    policy = {"kind": policy} | ({"D": 0.25} if "gaussian" in policy else {})
    work = job(horizon=HORIZON, events=False, actions=actions, outcomes=outcomes, policy=[policy])
    progress = Progress(1)
    for until in *pauses, HORIZON - 1:
        progress = Engine(work).advance(progress, math.inf, until)
    arrays = (progress.state[name] for name in ("regret_sum", "count", "total", "generator"))
    return hashlib.sha256(b"".join(map(np.ndarray.tobytes, arrays))).hexdigest()[:12]


def released(space, policy):
    return json.loads((FIXTURES / "released-bits.json").read_text())[space][policy]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("space", SPACES)
def test_runs_keep_their_bits_however_they_are_paused(space, policy):
    assert digest(space, policy) == digest(space, policy, [1, 40, 41]) == released(space, policy)


@pytest.mark.deep
def test_code_for_a_processor_without_avx2_gives_the_same_bits():
    """Its masks are held as AVX-512's are."""
    script = (
        "from test_released_bits import *; from tsverify.jit.masks import in_sign_bits\n"
        "assert not in_sign_bits()\n"
        "for s in SPACES: assert digest(s, 'cts-beta') == released(s, 'cts-beta'), s"
    )
    path = os.pathsep.join([str(Path(__file__).parent), str(FIXTURES.parent), *sys.path])
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": path}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
