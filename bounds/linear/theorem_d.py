"""Theorem D: CTS-Gaussian and Clip CTS-Gaussian, with either start. The proof is docs/theorem-d.md.

Each outcome is s²-sub-Gaussian, D bounds the joint lower tails on A*, and β > 1. With v = βD,

    R_T ≤ α(O + P + E₀ + O_start) + Δ_max·B + T·r.

O is in `overshoot`, P in `normal_pessimism`, B in `good_rounds` and r in `levels`. A uniform start
costs O_start = Σ (hi − μᵢ). Arms of A* settle after k₀ plays if δ ≥ √(v/k₀)(z̄ + u₀). Without
clipping, that costs E₀ = Tψ(u₀)·Σ_{A*} √(v/k₀).
"""

import math
from collections.abc import Iterator
from typing import Any

from tsverify.bounds import hypotheses
from tsverify.bounds.bound import Bound
from tsverify.bounds.linear.covers import certify
from tsverify.bounds.linear.noise_hypothesis import d_covers_the_best_action
from tsverify.bounds.linear.normal import LARGEST_U, log_psi
from tsverify.bounds.linear.normal_search import NormalSearch, Parameters
from tsverify.bounds.linear.normal_setting import NormalSetting
from tsverify.bounds.linear.search import LevelSearch, gap_table
from tsverify.bounds.linear.theorem import (
    RESIDUAL,
    LinearTheorem,
    as_float,
    exact_linear_oracle,
    log,
    printed,
    require,
    term,
)
from tsverify.bounds.problem import Problem


class TheoremD(LinearTheorem):
    name = "Theorem D"
    about = ("cts-gaussian", "clip-cts-gaussian")

    @classmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterator[str]:
        yield from exact_linear_oracle(problem, True)
        yield from hypotheses.beta_above_one(policy)
        if problem.instance.space.signed:
            yield from hypotheses.every_arm_starts(problem, policy)
        yield from d_covers_the_best_action(problem, policy)

    def __init__(self, problem: Problem, policy: Any) -> None:
        self.table = gap_table(problem)
        self.setting = NormalSetting(problem, policy, self.table)
        self._search = NormalSearch(self.setting, LevelSearch(problem, [self.table], tolled=True))

    def propose(
        self, horizon: int, near: Parameters | None = None, effort: float = 1.0
    ) -> Parameters:
        return self._search.propose(math.log(horizon), near, effort)

    def evaluate(self, parameters: Parameters, horizon: int) -> Bound:
        levels, split, ladder, measure, log_k0, u0, _ = parameters
        setting, log_horizon = self.setting, math.log(horizon)
        arms = setting.arms(self.table, self.table)
        levels.check(self.table)
        arms.check(split, levels)
        require(log_k0 >= 0, "k₀ must be at least 1")
        residual = self.table.residual(levels, as_float(log_horizon))
        overshoot = arms.log_overshoot(split, levels.least_levels, log_horizon)
        table = setting.pessimism(measure, ladder)
        pessimism = table.log_value(levels.epsilon, min(log_k0, log_horizon))
        settled = self._log_settled(parameters, log_horizon)
        log_alpha = math.log(levels.alpha)
        terms = (
            term("overshoot", r"\alpha O", log_alpha + overshoot),
            term("pessimism", r"\alpha P", log_alpha + pessimism),
            term("settled arms", r"\alpha E_0", log_alpha + settled),
            term(
                "first samples", r"\alpha O_{\mathrm{start}}", log_alpha + setting.log_first_samples
            ),
            term("bad rounds", r"\Delta_{\max}B", setting.log_bad_rounds(ladder, log_horizon)),
            term(RESIDUAL, r"T\,r", log_horizon + log(residual)),
        )
        chosen = {
            "a": printed(split.means),
            "a_prime": printed(split.noise),
            "u": printed(split.u),
            "rho": printed(levels.tolls),
            "d": printed(levels.least_levels),
            "r": residual,
            "log10_k0": log_k0 / math.log(10),
            "u0": u0,
            "K": certify(measure, ladder, setting.beta).mass,
        }
        return Bound(self.name, terms, levels.epsilon, levels.plain(self.table) | chosen)

    def _log_settled(self, parameters: Parameters, log_horizon: float) -> float:
        log_k0, u0 = parameters.log_k0, parameters.u0
        if log_k0 >= log_horizon:
            return -math.inf
        require(0 <= u0 <= LARGEST_U, "u₀ must lie in [0, 1000]")
        least = self.setting.log_least_delta(parameters.ladder, u0, log_horizon) - log_k0 / 2
        require(log(parameters.levels.delta) >= least, "δ is too small for arms to settle")
        if self.setting.clipped:
            return -math.inf
        return log_horizon + float(log_psi(u0)) + log(self.setting.deviations.sum()) - log_k0 / 2
