"""What `tsverify.run` spends before and after simulating, on large instances.

    python benchmarks/set_up.py [rome99.gr]

`make bench` calls it without the graph, which is not shipped. docs/speed.md gives the method.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

TURNS = 5
CASES = ("50-sets of 1,000", "K₂₀,₂₀", "paths across a 50 × 50 grid")
ROME = "paths across rome99"
_ONE = "--one"


def table_of(case: str, rome: str) -> dict[str, Any]:
    outcomes = {"kind": "bernoulli", "means": {"law": "uniform"}}
    if not case.startswith("paths"):
        m_sets, matching = {"kind": "m-sets", "n": 1000, "m": 50}, {"kind": "matching", "size": 20}
        actions = m_sets if case == CASES[0] else matching
        return {"horizon": 2000, "actions": actions, "outcomes": outcomes}
    paths: dict[str, Any] = {"kind": "paths", "graph": rome, "source": 1, "target": 3000}
    if case != ROME:
        import networkx as nx

        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(50, 50))
        paths |= {"graph": grid, "source": 0, "target": len(grid) - 1}
    return {"horizon": 300, "actions": paths, "outcomes": outcomes | {"losses": True}}


def seconds_here(case: str, rome: str) -> float:
    import tsverify

    study = tsverify.Study(runs=16, events=False, policy="cts-beta", **table_of(case, rome))
    start = time.perf_counter()
    (policy,) = tsverify.run(study, workers=1, progress=False).summary["policies"]
    return time.perf_counter() - start - policy["simulate_seconds"]


def cold_and_warm(case: str, rome: str) -> list[float]:
    """Each in a new process, so that nothing is imported or remembered."""
    with tempfile.TemporaryDirectory() as cache:
        words = [sys.executable, __file__, _ONE, case, rome]
        environment = os.environ | {"TSVERIFY_CACHE": cache}
        return [float(subprocess.check_output(words, env=environment)) for _ in range(2)]


def main(rome: str = "") -> None:
    print("| Set-up, in seconds | compiled already | compiling first |\n| --- | --- | --- |")
    for case in (*CASES, ROME) if rome else CASES:
        turns = [cold_and_warm(case, str(Path(rome).resolve())) for _ in range(TURNS)]
        cold, warm = map(median, zip(*turns, strict=True))
        print(f"| {case} | {warm:.1f} | {cold:.1f} |", flush=True)
    print()


if __name__ == "__main__":
    if sys.argv[1:2] == [_ONE]:
        print(seconds_here(*sys.argv[2:]))
    else:
        main(*sys.argv[1:])
