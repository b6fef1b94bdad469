"""On a real cluster of worker processes, on loopback."""

import math
import os
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
from support import command, shell, study

import tsverify
from tsverify.simulation import executors

distributed = pytest.importorskip("distributed", reason="the extra `dask` is not installed")


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.mark.deep
def test_a_sweep_with_an_own_policy_has_the_local_bits_though_a_worker_dies(client, monkeypatch):
    def optimist(arm, mean, count, t, rng):
        return mean + abs(rng.normal()) / math.sqrt(count)

    swept = study(
        horizon=200_000,
        runs=32,
        policy=[tsverify.OwnPolicy(optimist), "cts-beta"],
        sweep={"m": [1, 2]},
    )
    before, submit, slices = set(client.run(os.getpid).values()), executors._Cluster.submit, []

    def submit_and_kill(cluster, *args):
        slices.append(submit(cluster, *args))
        if len(slices) == 6:
            os.kill(min(before), signal.SIGKILL)
        return slices[-1]

    monkeypatch.setattr(executors._Cluster, "slice_seconds", 0.05)
    monkeypatch.setattr(executors._Cluster, "submit", submit_and_kill)
    remote = tsverify.run(swept, client=client)
    assert len(slices) > 12
    assert min(before) not in client.run(os.getpid).values()
    for there, here in zip(remote.datasets, tsverify.run(swept).datasets, strict=True):
        assert there.identical(here)


@pytest.mark.deep
def test_leaping_and_traps_have_the_local_bits(client):
    long = study(horizon=10**12, traps=True, policy=["cts-beta", "cucb"])
    here = tsverify.run(long).dataset
    assert tsverify.run(long, client=client).dataset.equals(here)


@pytest.mark.deep
def test_the_scheduler_flag(client, tmp_path):
    with distributed.get_task_stream(client) as tasks:
        done = shell("run", "m-sets", "--out", tmp_path, "--scheduler", client.scheduler.address)
    assert done.returncode == 0, done.stderr
    assert tasks.data
    saved = tsverify.Result.open(tmp_path)
    assert np.array_equal(saved.dataset["regret"], tsverify.run(saved.study()).dataset["regret"])


def test_no_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        with pytest.raises(tsverify.InputError, match="no Dask scheduler"):
            tsverify.run(study(), client=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.deep
def test_a_lost_scheduler_is_one_line_and_its_own_status(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    words = "run", "m-sets", "--set", "horizon=1e7", "--set", "runs=10000", "--out", tmp_path
    with distributed.LocalCluster(n_workers=1, processes=True, **options) as cluster:
        running = subprocess.Popen(
            command(*words, "--scheduler", cluster.scheduler_address),
            stderr=subprocess.PIPE,
            text=True,
        )
        while not (tmp_path / "checkpoint.npz").exists() and running.poll() is None:
            time.sleep(0.1)
    _, said = running.communicate(timeout=300)
    assert running.returncode == 4, said
    assert said.strip().splitlines()[-1].startswith("Error: the Dask scheduler was lost.")
    assert "Traceback" not in said
