"""The search for a counterexample to one claim: steered draws, shrinking, then listed cases."""

import json
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import mpmath

from tsverify.checks.engine.confidence import MAX_COMPARISONS
from tsverify.checks.engine.encoding import encode
from tsverify.checks.engine.evaluation import Evaluation, evaluate
from tsverify.checks.engine.statement import Case, Claim, Options
from tsverify.checks.engine.verdict import Verdict
from tsverify.errors import PluginError
from tsverify.summary.check import Outcome

_SHRINK_STEPS = 300


class _Violation(Exception):
    """Tells hypothesis to start shrinking."""


class _Enough(BaseException):
    """Ends the search. Hypothesis would treat an Exception as one more failure to shrink."""


class Tally:
    """What the cases tried so far have shown."""

    def __init__(self, claim: Claim, seed: int) -> None:
        self.claim, self.seed, self.doubt = claim, seed, ""
        self.tried = self.met = self.comparisons = self.since_violation = 0
        self.closest: Evaluation | None = None
        self.witness: Evaluation | None = None
        self.started = time.perf_counter()

    def add(self, case: Case) -> Evaluation | None:
        if self.comparisons >= MAX_COMPARISONS or self.since_violation >= _SHRINK_STEPS:
            raise _Enough
        found = evaluate(self.claim, case, self.seed)
        self.tried += 1
        self.since_violation += self.witness is not None
        if found is None:
            return None
        self.met += 1
        self.doubt = self.doubt or found.doubt
        self.comparisons += found.sides.left_at_least is not None
        if self.closest is None or found.ratio > self.closest.ratio:
            self.closest = found
        if found.violated and (self.witness is None or _size(found) <= _size(self.witness)):
            self.witness = found
        return found

    def verdict(self) -> Verdict:
        claim = self.claim
        unsure = self.doubt and not self.witness
        holds = self.met and not unsure
        outcome: Outcome = "refuted" if self.witness else "holds" if holds else "inconclusive"
        return Verdict(
            id=claim.id,
            form=claim.form,
            verdict=outcome,
            recorded=claim.recorded,
            title=claim.title,
            statement=claim.statement,
            hypotheses=claim.hypotheses,
            method=claim.method or "Cases from the claim's own strategy and examples.",
            note=self.doubt if unsure else claim.note,
            cases_tried=self.tried,
            cases_meeting_hypotheses=self.met,
            witness=self.witness.to_json(claim) if self.witness else None,
            closest=self.closest.to_json(claim) if self.closest else None,
            seconds=time.perf_counter() - self.started,
            severity=claim.severity if self.witness else None,
            repair=claim.repair,
            theorems=list(claim.theorems),
        )


def search(claim: Claim, options: Options) -> Verdict:
    tally = Tally(claim, options.seed)
    if claim.strategy is not None:
        with suppress(_Enough, _Violation):
            _draw_cases(tally, options)
    # Listed cases come second because they cannot be shrunk.
    with suppress(_Enough):
        for case in claim.examples(options) if callable(claim.examples) else claim.examples:
            if tally.witness:
                break
            tally.add(case)
    return tally.verdict()


def _size(found: Evaluation) -> int:
    return len(json.dumps(encode(found.case)))


def _draw_cases(tally: Tally, options: Options) -> None:
    import hypothesis
    from hypothesis import Phase, strategies
    from hypothesis.errors import HypothesisException, Unsatisfiable

    strategy = tally.claim.strategy
    if isinstance(strategy, Mapping):
        strategy = strategies.fixed_dictionaries(dict(strategy))

    def attempt(case: Case) -> None:
        try:
            found = tally.add(case)
        except PluginError as error:
            raise _Enough(error) from error
        if found is not None:
            if found.violated:
                raise _Violation
            hypothesis.target(float(mpmath.log(min(max(found.ratio, 1e-300), 1e300))))

    settings = hypothesis.settings(
        max_examples=options.scaled(tally.claim.budget),
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.target, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list[Any](hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    try:
        with isolated_hypothesis(), suppress(Unsatisfiable):
            hypothesis.seed(options.seed)(settings(hypothesis.given(strategy)(attempt)))()
    except _Enough as stop:
        if stop.args:
            raise stop.args[0] from stop.args[0].__cause__
    except HypothesisException as error:
        raise PluginError(f"claim {tally.claim.id!r} cannot be searched: {error}") from error


@contextmanager
def isolated_hypothesis() -> Iterator[None]:
    """Keep hypothesis out of the current folder, and its draws a function of the seed alone."""
    from hypothesis import configuration
    from hypothesis.internal.conjecture import providers

    # Hypothesis also draws literals from whichever modules are loaded, which differs by worker.
    internals: Any = providers
    literals = getattr(internals, "_get_local_constants", None)
    home: Any = configuration.storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory() as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        if literals:
            internals._get_local_constants = internals.Constants
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(getattr(home, "path", home))
            if literals:
                internals._get_local_constants = literals
