"""Running claims, and replaying a saved witness."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from tsverify.checks.engine.catalogue import builtin_claims, distinct, select
from tsverify.checks.engine.encoding import decode
from tsverify.checks.engine.search import Tally, search
from tsverify.checks.engine.statement import Claim, Options
from tsverify.checks.engine.verdict import Verdict
from tsverify.checks.engine.worker import search_in_workers
from tsverify.errors import InputError, PluginError
from tsverify.simulation.cores import worker_count

_MAX_DEFAULT_WORKERS = 8  # each one loads the compiler, and the slowest claim sets the pace


def check(claim: Claim, *, effort: float = 1.0, seed: int = 0) -> Verdict:
    """Search one claim for a counterexample."""
    return run_checks(claims=[claim], effort=effort, seed=seed)[0]


def run_checks(
    ids: Iterable[str] = (),
    *,
    effort: float = 1.0,
    seed: int = 0,
    workers: int | None = None,
    on_result: Callable[[Verdict], object] | None = None,
    constants: tuple[float, float] | None = None,
    claims: Iterable[Claim] | None = None,
) -> list[Verdict]:
    """Give every form of the claims named by `ids` (default: all) a verdict.

    `effort` scales the searches. `on_result` gets each verdict as it is reached. `constants` are
    the C and C′ that Theorem 3's counterexample must beat. `claims` are a user's own, and take the
    place of the paper's; they run in this process.
    """
    options = search_options(effort, seed, constants)
    chosen = list_claims(ids, claims=claims)
    count = min(worker_count(workers, _MAX_DEFAULT_WORKERS), len(chosen))
    if claims is None and count > 1 and len({claim.id for claim in chosen}) > 1:
        verdicts = search_in_workers(chosen, options, count)
    else:
        verdicts = (search(claim, options) for claim in chosen)
    reached = {}
    for verdict in verdicts:
        reached[verdict.id, verdict.form] = verdict
        if on_result:
            on_result(verdict)
    return [reached[claim.id, claim.form] for claim in chosen]


def list_claims(ids: Iterable[str] = (), *, claims: Iterable[Claim] | None = None) -> list[Claim]:
    """The claims that `run_checks` would search, in the order of its verdicts."""
    pool = list(builtin_claims()) if claims is None else distinct(claims)
    names = [ids] if isinstance(ids, str) else list(ids)
    return select(pool, names) if names else pool


def replay(saved: Mapping[str, Any], *, claims: Iterable[Claim] | None = None) -> Verdict:
    """Evaluate a saved witness, or the witness of a saved verdict, afresh.

    The verdict is `refuted`, or else `inconclusive`: one case cannot show that a claim holds.
    """
    witness = saved.get("witness", saved) if isinstance(saved, Mapping) else None
    kinds = {"id": str, "form": str, "case": Mapping}
    if not isinstance(witness, Mapping) or not all(
        isinstance(witness.get(key), kind) for key, kind in kinds.items()
    ):
        raise InputError("there is no witness here. A witness has the keys id, form and case.")
    forms = {claim.form: claim for claim in list_claims([witness["id"]], claims=claims)}
    if witness["form"] not in forms:
        raise InputError(f"{witness['id']} has the forms {list(forms)}, not {witness['form']!r}.")
    tally = Tally(forms[witness["form"]])
    if fixed := set(witness["case"]) & tally.claim.parameters:
        raise InputError(f"the saved case sets {sorted(fixed)}, which would change the statement.")
    try:
        tally.add(decode(witness["case"]))
    except PluginError as error:
        raise InputError(
            f"the saved case does not fit {witness['id']}: {error.__cause__}"
        ) from None
    return replace(
        tally.verdict(),
        verdict="refuted" if tally.witness else "inconclusive",
        recorded="refuted",
        method="The saved case alone, evaluated afresh.",
    )


def search_options(effort: float, seed: int, constants: tuple[float, float] | None) -> Options:
    if not 0 < effort < math.inf:
        raise InputError(f"effort is {effort}. It must be a positive number; the default is 1.")
    if seed < 0:
        raise InputError(f"seed is {seed}. It must be 0 or more.")
    if constants is None:
        return Options(effort, seed)
    if len(constants) != 2 or not all(0 < value < math.inf for value in constants):
        raise InputError(f"constants are {constants}. Give two positive numbers, C and C′.")
    return Options(effort, seed, (float(constants[0]), float(constants[1])))
