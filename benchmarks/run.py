"""`make bench`: the tables of docs/speed.md, as Markdown. That page gives the method."""

import math
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import baselines
import leaping
import networkx as nx
import numpy as np
import set_up
import tomli_w
from llvmlite import binding as llvm

import tsverify
from tsverify.api.tasks import tasks_of
from tsverify.api.theory import assess
from tsverify.jit.lanes import LANES
from tsverify.simulation.job import Engine, Job, Progress

Table = dict[str, Any]

TURNS, COMMAND_TURNS = 7, 3
EVENT_TURNS = 51  # what events add can be less than one turn's noise
COMMON = {"horizon": 10_000, "seed": 1, "events": False, "policy": "cts-beta"}
UNIFORM = {"kind": "bernoulli", "means": {"law": "uniform"}}
M_SETS = COMMON | {
    "actions": {"kind": "m-sets", "n": 20, "m": 5},
    "outcomes": {"kind": "bernoulli", "means": {"law": "linear", "low": 0.1, "high": 0.9}},
}
CLIP = {"kind": "clip-cts-gaussian", "beta": 1.0, "mean_range": [0, 1], "exploration": "log"}
MATCHING = COMMON | {
    "actions": {"kind": "matching", "size": 4},
    "outcomes": {"kind": "gaussian", "means": {"law": "uniform"}, "correlation": 0.2},
    "policy": [CLIP],
}
PATHS = COMMON | {
    "actions": {"kind": "paths", "graph": {"nodes": 39, "edges": 170}, "source": 2, "target": 34},
    "outcomes": {"kind": "bernoulli", "means": {"law": "conditioned", "total": 90}, "losses": True},
}
LARGE = COMMON | {"horizon": 2000, "outcomes": UNIFORM}
LARGE_M_SETS = LARGE | {"actions": {"kind": "m-sets", "n": 1000, "m": 50}}
LARGE_MATCHING = LARGE | {"actions": {"kind": "matching", "size": 20}}
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(50, 50))
LARGE_PATHS = COMMON | {
    "horizon": 300,
    "actions": {"kind": "paths", "graph": GRID, "source": 0, "target": len(GRID) - 1},
    "outcomes": UNIFORM | {"losses": True},
}


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|", flush=True)
    print()


def job_of(table: Table) -> Job:
    (point,) = assess(tsverify.Study(**table), (), curves=False)
    return tasks_of(point)[0].plain.job


class Timed:
    """Plays new runs at each call, and keeps their regrets and the nanoseconds for a round."""

    def __init__(self, play: Callable[[], Any], horizon: int) -> None:
        self._play, self._horizon = play, horizon
        self.regrets: list[float] = []
        self.times: list[float] = []

    def __call__(self) -> None:
        start, before = time.thread_time(), len(self.regrets)
        while time.thread_time() < start + 0.05:
            self.regrets += np.ravel(self._play()).tolist()
        rounds = (len(self.regrets) - before) * self._horizon
        self.times.append(1e9 * (time.thread_time() - start) / rounds)


def ours(job: Job) -> Timed:
    engine, blocks = Engine(job), map(Progress, range(10**6 // LANES))
    return Timed(lambda: engine.advance(next(blocks), math.inf).records["regret"][-1], job.horizon)


def theirs(run: baselines.Run, horizon: int) -> Timed:
    rng = np.random.default_rng(1)
    run(rng, 2)
    return Timed(partial(run, rng, horizon), horizon)


def take_turns(*loops: Timed, turns: int = TURNS) -> np.ndarray:
    """Times by loop and turn. A slow minute on a shared machine then costs each loop alike."""
    for _ in range(turns):
        for loop in loops:
            loop()
    return np.array([loop.times for loop in loops])


def against_plain_loops() -> Iterator[list[str]]:
    cases = {
        "5-sets of 20, CTS-Beta": (M_SETS, baselines.m_sets),
        "K₄,₄, Clip CTS-Gaussian": (MATCHING, baselines.gaussian_matching),
        "paths on 170 edges, CTS-Beta": (PATHS, baselines.paths),
        "50-sets of 1,000, CTS-Beta": (LARGE_M_SETS, baselines.m_sets),
        "K₂₀,₂₀, CTS-Beta": (LARGE_MATCHING, baselines.matching),
        "paths across a 50 × 50 grid, CTS-Beta": (LARGE_PATHS, baselines.paths),
    }
    for name, (table, baseline) in cases.items():
        job = job_of(table)
        *plain, fast = *(theirs(run, job.horizon) for run in baseline(job.instance)), ours(job)
        times = take_turns(*plain, fast)
        for loop in plain:
            error = np.std(fast.regrets) * math.sqrt(1 / len(loop.regrets) + 1 / len(fast.regrets))
            if abs(np.mean(loop.regrets) - np.mean(fast.regrets)) > 5 * error:
                sys.exit(f"{name}: a plain loop arrives at another regret")
        in_numpy, in_numba = np.median(times[:2] / times[2], axis=1)
        yield [name, f"{np.median(times[2]):,.0f}", f"{in_numba:.1f}×", f"{in_numpy:.0f}×"]


def other_policies() -> Iterator[list[str]]:
    conditioned = {"kind": "conditional-bernoulli", "probabilities": {"law": "uniform"}}
    conditioned |= {"total": 90, "losses": True}
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_policy.py"))
    gaussian = {"policy": "cts-gaussian"}
    cases = {
        "5-sets of 20, CTS-Gaussian": M_SETS | gaussian,
        "5-sets of 20, BG-CTS as a user's own": M_SETS
        | {"policy": tsverify.OwnPolicy(example["bg_cts"])},
        "5-sets of 20, CUCB-KL": M_SETS | {"policy": "cucb-kl"},
        "K₄,₄, ESCB": MATCHING | {"policy": "escb"},
        "K₄,₄, correlated prior": MATCHING | {"policy": "cts-correlated"},
        "paths on 170 edges, CTS-Gaussian": PATHS | gaussian,
        "the same, with conditioned outcomes": PATHS | gaussian | {"outcomes": conditioned},
        "paths on 170 edges, CUCB-KL": PATHS | {"policy": "cucb-kl"},
        "K₂₀,₂₀, CUCB": LARGE_MATCHING | {"policy": "cucb"},
    }
    times = take_turns(*(ours(job_of(table)) for table in cases.values()))
    for name, median in zip(cases, np.median(times, axis=1), strict=True):
        yield [name, f"{median:,.0f}"]


def cost_of_events() -> Iterator[list[str]]:
    cases = {"5-sets of 20, CTS-Beta": M_SETS, "K₄,₄, Clip CTS-Gaussian": MATCHING}
    for name, table in cases.items():
        loops = (ours(job_of(table | {"events": events})) for events in (False, True))
        off, on = take_turns(*loops, turns=EVENT_TURNS)
        yield [name, f"{np.median(on / off) - 1:.0%}"]


def two_workers() -> Iterator[list[str]]:
    def seconds(workers: int) -> float:
        result = tsverify.run(tsverify.Study(**M_SETS, runs=512), workers=workers, progress=False)
        return result.summary["policies"][0]["simulate_seconds"]

    gains = [seconds(1) / seconds(2) for _ in range(TURNS)]
    yield ["two workers", *(f"{gain:.2f}×" for gain in np.quantile(gains, [0.5, 0, 1]))]


def command(*words: Any, cache: str | None = None) -> tuple[float, float]:
    """The CPU seconds of a command, and its peak memory in MB."""
    environment = os.environ | ({"TSVERIFY_CACHE": cache} if cache else {})
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([sys.executable, "-m", "tsverify", *words], env=environment, **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"tsverify {words} failed")
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return usage.ru_utime + usage.ru_stime, peak


def whole_run(table: Table, *, cold: bool = False) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(tomli_w.dumps(table))
        words = "run", study, "--out", f"{folder}/out", "--workers", "1"
        return command(*words, cache=folder if cold else None)


def waiting_and_memory() -> Iterator[list[str]]:
    usual = M_SETS | {"events": True, "runs": 200}
    whole_run(usual)
    cases = {
        "5-sets of 20, T = 10⁴, 200 runs": partial(whole_run, usual),
        "the same, compiling first": partial(whole_run, usual, cold=True),
        "the same, T = 10⁵": partial(whole_run, usual | {"horizon": 100_000}),
        "50-sets of 1,000, T = 2,000, 200 runs": partial(
            whole_run, LARGE_M_SETS | {"events": True, "runs": 200}
        ),
    }
    turns = [[measure() for measure in cases.values()] for _ in range(COMMAND_TURNS)]
    for name, (seconds, peak) in zip(cases, np.median(turns, axis=0), strict=True):
        yield [name, f"{seconds:.1f}", f"{peak:.0f}"]


def main() -> None:
    print(f"{llvm.get_host_cpu_name()}, {os.cpu_count()} cores\n")
    # First: on Linux a child's peak memory starts from its parent's, which is still small.
    waits = list(waiting_and_memory())
    show(["Study", "ns a round", "against Numba", "against NumPy"], against_plain_loops())
    show(["Study", "ns a round"], other_policies())
    show(["Study", "time added by events"], cost_of_events())
    show(["Against one worker", "median", "least", "most"], two_workers())
    show(["`tsverify run`", "CPU seconds", "peak MB"], waits)
    set_up.main()
    leaping.main()


if __name__ == "__main__":
    main()
