"""`make bench`: the figures of docs/speed.md, as Markdown. Each time is the best of five."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import baselines
import numpy as np
import tomli_w

import tsverify
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.stream import uniform
from tsverify.study.study import experiments

Table = dict[str, Any]

HORIZON, REPEATS, SCALING_TURNS = 10_000, 5, 21
COMMON = {"horizon": HORIZON, "seed": 1, "events": False}
M_SETS = COMMON | {
    "runs": 200,
    "actions": {"kind": "m-sets", "n": 20, "m": 5},
    "outcomes": {"kind": "bernoulli", "means": {"law": "linear", "low": 0.1, "high": 0.9}},
    "policy": ["cts-beta"],
}
CLIP = {"kind": "clip-cts-gaussian", "beta": 1.0, "mean_range": [0, 1], "exploration": "log"}
MATCHING = COMMON | {
    "runs": 400,
    "actions": {"kind": "matching", "size": 4},
    "outcomes": {"kind": "gaussian", "means": {"law": "uniform"}, "correlation": 0.2},
    "policy": [CLIP],
}
PATHS = COMMON | {
    "runs": 32,
    "actions": {"kind": "paths", "graph": {"nodes": 39, "edges": 170}, "source": 2, "target": 34},
    "outcomes": {"kind": "bernoulli", "means": {"law": "conditioned", "total": 90}, "losses": True},
    "policy": ["cts-beta"],
}


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|", flush=True)
    print()


def timed(action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def best_of(measures: Mapping[Any, Callable[[], Any]]) -> dict[Any, Any]:
    """They take turns, so that a slow minute on a shared machine costs each of them alike."""
    turns = [{name: measure() for name, measure in measures.items()} for _ in range(REPEATS)]
    return {name: min(turn[name] for turn in turns) for name in measures}


def summary_of(table: Table, workers: int = 1) -> Table:
    result = tsverify.run(tsverify.Study(**table), workers=workers, progress=False)
    return result.summary["policies"][0]


def ours(table: Table, workers: int = 1) -> float:
    """Nanoseconds a round of one run."""
    return 1e9 * summary_of(table, workers)["simulate_seconds"] / (table["runs"] * HORIZON)


def theirs(run: baselines.Run, runs: int, regret: Table) -> float:
    """The same for a plain loop. Stops the benchmark if that arrives at another regret."""
    rng, found = np.random.default_rng(1), []
    run(rng, 2)
    seconds = timed(lambda: found.extend(run(rng, HORIZON) for _ in range(runs)))
    if runs >= 30:
        error = np.hypot(np.std(found) / np.sqrt(runs), regret["stderr"][-1])
        if abs(np.mean(found) - regret["mean"][-1]) > 5 * error:
            sys.exit(f"a baseline's regret is {np.mean(found):.1f}, not {regret['mean'][-1]:.1f}")
    return 1e9 * seconds / (runs * HORIZON)


@dataclass
class _Draws:
    count: int


def _draw(draws: _Draws, block: Block) -> None:
    for _ in range(draws.count):
        block.score[0] = uniform(block.stream)


def word_nanoseconds() -> float:
    block, count = Block.empty(1), 10**7
    block.stream.start(0, 0)
    routine = Kernel(_draw, cached=False).bind(_Draws(count), block)
    return 1e9 * min(timed(lambda: block.run(routine)) for _ in range(REPEATS)) / (8 * count)


def against_plain_loops() -> None:
    sets, pairs, routes = (
        experiments(tsverify.Study(**table))[0].instance for table in (M_SETS, MATCHING, PATHS)
    )
    space: Any = routes.space
    ends = space.graph, space.source, space.target
    cases = [  # with the least words that a round draws: four for a Beta sample, one for any other
        ("5-sets of 20, CTS-Beta", M_SETS, baselines.m_sets(sets.means, 5), 4 * 20 + 5),
        ("K₄,₄, Clip CTS-Gaussian", MATCHING, baselines.matching(pairs.means, 4, 0.2), 16 + 4 + 1),
        ("paths on 170 edges, CTS-Beta", PATHS, baselines.paths(routes.means, *ends), 4 * 170),
    ]
    rows, word = [], word_nanoseconds()
    for name, table, (in_numpy, in_numba), words in cases:
        regret, runs = summary_of(table)["regret"], max(30, table["runs"] // 4)
        slow, plain, fast = best_of(
            {
                "numpy": partial(theirs, in_numpy, 1, regret),
                "numba": partial(theirs, in_numba, runs, regret),
                "ours": partial(ours, table),
            }
        ).values()
        times = (f"{value:,.0f}" for value in (slow, plain, fast, word * words))
        rows.append([name, *times, f"{slow / fast:,.0f}×", f"{plain / fast:.1f}×"])
    header = ["ns a round", "NumPy", "plain Numba", "tsverify", "random bits alone"]
    show([*header, "against NumPy", "against Numba"], rows)


def other_paths() -> None:
    conditioned = {"kind": "conditional-bernoulli", "probabilities": {"law": "uniform"}}
    conditioned |= {"total": 90, "losses": True}
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_policy.py"))
    cases = {
        "5-sets of 20, CTS-Beta": M_SETS,
        "5-sets of 20, CTS-Gaussian": M_SETS | {"policy": "cts-gaussian"},
        "5-sets of 20, BG-CTS as a user's own": M_SETS
        | {"policy": tsverify.OwnPolicy(example["bg_cts"])},
        "5-sets of 20, CUCB-KL": M_SETS | {"policy": "cucb-kl"},
        "K₄,₄, Clip CTS-Gaussian": MATCHING,
        "K₄,₄, ESCB": MATCHING | {"policy": "escb"},
        "K₄,₄, correlated prior": MATCHING | {"policy": "cts-correlated"},
        "paths, CTS-Gaussian": PATHS | {"policy": "cts-gaussian"},
        "paths, CTS-Gaussian, conditioned": PATHS
        | {"policy": "cts-gaussian", "outcomes": conditioned},
        "paths, CUCB-KL": PATHS | {"policy": "cucb-kl"},
    }
    best = best_of(
        {
            (name, events): partial(ours, table | {"events": events})
            for name, table in cases.items()
            for events in (False, True)
            if not events or experiments(tsverify.Study(**table))[0].policies[0].theorem
        }
    )
    cells = {key: f"{value:,.0f}" for key, value in best.items()}
    rows = ([name, cells[name, False], cells.get((name, True), "–")] for name in cases)
    show(["ns a round", "events off", "events on"], rows)


def two_workers() -> None:
    """Two processes share no lock and no scheduler, so they show what the machine allows."""
    whole, halves = M_SETS | {"runs": 1008}, [M_SETS | {"runs": 504}] * 2
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(ours, halves))
        turns = [
            (ours(whole), ours(whole, 2), 1 / sum(1 / each for each in pool.map(ours, halves)))
            for _ in range(SCALING_TURNS)
        ]
    one, threads, processes = np.transpose(turns)
    rows = []
    for name, times in {"two workers": threads, "two separate processes": processes}.items():
        gains = *np.quantile(one / times, [0.5, 0, 1]), one.min() / times.min()
        rows.append([name, *(f"{gain:.2f}" for gain in gains)])
    show(["Times one worker", "median turn", "least", "most", "best against best"], rows)


def command(*words: Any, cache: str | None = None) -> tuple[float, float]:
    """The wall time of a command, and its peak memory in MB."""
    environment = os.environ | ({"TSVERIFY_CACHE": cache} if cache else {})
    start, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([sys.executable, "-m", "tsverify", *words], env=environment, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"tsverify {words} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def whole_run(study: str | Table, *, cold: bool = False) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(study, dict):
            Path(folder, "s.toml").write_text(tomli_w.dumps(study))
            study = f"{folder}/s.toml"
        return command("run", study, "--out", f"{folder}/out", cache=folder if cold else None)


def waiting_and_memory() -> None:
    whole_run("matching")
    waits = {
        "`tsverify --help`": lambda: command("--help"),
        "`tsverify run matching`, compiling first": lambda: whole_run("matching", cold=True),
        "`tsverify run matching`, compiled": lambda: whole_run("matching"),
    }
    rows = ([name, f"{seconds:.2f}"] for name, (seconds, _) in best_of(waits).items())
    show(["Command", "Seconds"], rows)
    usual = M_SETS | {"events": True}
    sizes = {
        "n = 20, T = 10⁴, 200 runs": usual,
        "10 × T": usual | {"horizon": 10 * HORIZON},
        "10 × runs": usual | {"runs": 2000},
        "10 × n": usual | {"actions": {"kind": "m-sets", "n": 200, "m": 5}},
        "50-sets of 1,000, 100 runs": usual
        | {"actions": {"kind": "m-sets", "n": 1000, "m": 50}, "runs": 100},
    }
    measured = best_of({name: partial(whole_run, table) for name, table in sizes.items()})
    rows = ([name, f"{seconds:.1f}", f"{peak:.0f}"] for name, (seconds, peak) in measured.items())
    show(["From command to report", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    # First: on Linux a child's peak memory starts from its parent's, which is still small.
    waiting_and_memory()
    against_plain_loops()
    other_paths()
    two_workers()
