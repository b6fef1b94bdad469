"""Searching built-in claims in other processes, one JSON line each way.

A fresh interpreter is used because forking is unsafe beside threads, and multiprocessing's spawn
would run a user's unguarded script again.
"""

import json
import os
import queue
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, redirect_stdout
from dataclasses import asdict

from tsverify.checks.engine.catalogue import builtin_claims
from tsverify.checks.engine.search import search
from tsverify.checks.engine.statement import Claim, Options
from tsverify.checks.engine.verdict import Verdict


def search_in_workers(claims: Sequence[Claim], options: Options, count: int) -> Iterator[Verdict]:
    """Verdicts in the order in which they finish."""
    idle: queue.SimpleQueue[subprocess.Popen[str]] = queue.SimpleQueue()

    def ask(claim: Claim) -> Verdict:
        worker = idle.get()
        try:
            assert worker.stdin and worker.stdout
            print(json.dumps([claim.id, claim.form, asdict(options)]), file=worker.stdin)
            answer = worker.stdout.readline()
        finally:
            idle.put(worker)
        if not answer:
            raise RuntimeError(f"the process that was checking {claim.id} ended without a verdict")
        return Verdict(**json.loads(answer))

    with ExitStack() as stack:
        workers = [stack.enter_context(_start()) for _ in range(count)]
        threads = ThreadPoolExecutor(count)
        stack.callback(threads.shutdown, cancel_futures=True)
        for worker in workers:
            stack.callback(worker.kill)
            idle.put(worker)
        for done in as_completed([threads.submit(ask, claim) for claim in claims]):
            yield done.result()


def _start() -> "subprocess.Popen[str]":
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        bufsize=1,
        env=environment,
        start_new_session=True,  # Ctrl-C reaches the parent alone, which then ends its workers
    )


def serve() -> None:
    by_name = {(claim.id, claim.form): claim for claim in builtin_claims()}
    for line in sys.stdin:
        id, form, options = json.loads(line)
        with redirect_stdout(sys.stderr):
            verdict = search(by_name[id, form], Options(**options))
        print(json.dumps(asdict(verdict)), flush=True)
