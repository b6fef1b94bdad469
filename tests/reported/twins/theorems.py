"""Theorems 1–3, term by term, in each form. The horizon is given as ln T, since T may be huge."""

import itertools
import math
from functools import cache

import numpy as np
from reported.twins import pessimism
from scipy import integrate, optimize

FORMS = ["printed", "repaired", "sharpened"]
STEPS = {
    "first plays": 1,
    "stray means": 1,
    "stray samples": 2,
    "leading": 3,
    "low caps": 4,
    "pessimism": 4,
}


def f(log_T):
    log_T = max(log_T, math.log(3))
    return log_T + 4 * math.log(log_T)


def c1(m):
    return (2 * m - 1) ** 2 * (m + 1) / m**2


@cache
def c2(m):
    def integral(rho):
        return (rho + m - 1) * (1 / rho + math.log(rho) / (rho - 1))

    return 2 if m == 1 else optimize.minimize_scalar(integral, bounds=(1.001, 100 * m)).fun


@cache
def low_cap_rounds():
    """c_J: the rounds up to 10⁴ one by one, and an integral over ℓ = ln t beyond."""

    def chance(t):
        rate, span = f(math.log(t)), math.log(t - 1)
        most = math.ceil(math.log(t) * math.sqrt(rate / 8))
        slices = {most, max(most - 1, 1)}
        return min(J * math.exp(-rate / math.cosh(span / (4 * J)) ** 2) for J in slices)

    def beyond(ell):
        rate = ell * f(math.log(1e4)) / math.log(1e4)  # at least f, since f/ℓ falls
        return math.sqrt(math.e) * (ell * math.sqrt(rate / 8) + 1) / ell**4

    tail, _ = integrate.quad(beyond, math.log(1e4), math.inf)
    return sum(map(chance, range(2, 10_001))) + tail


class Theorem:
    def __init__(self, instance, policy):
        self.instance, self.policy, self.number = instance, policy, policy.theorem
        m_star = instance.m_star
        self.c = m_star * (m_star + 1) / 2 + 1 if self.number == 3 else m_star**2 + 1

    def delta(self, epsilon):
        return self.instance.delta_min / (2 * self.instance.B) - self.c * epsilon

    def largest_epsilon(self, form):
        half_gap = self.delta(0)
        if form == "printed":
            return min(1, half_gap / (self.instance.m_star**2 + 1))
        return half_gap / self.c

    def L(self, log_T):
        return math.log(len(self.instance.actions)) + self.instance.m * math.log(2) + log_T

    def _theorem_3_sides(self, i, log_T):
        m = self.instance.m
        sampled = 4 * math.log2(4 * math.sqrt(m)) ** 2 * self.policy.v[i] * self.L(log_T)
        return sampled, m * self.policy.Gamma[i, i] * f(log_T)

    def paper_S(self, log_T):
        """The arms whose samples are bounded by concentration, and not by their caps."""
        sides = {i: self._theorem_3_sides(i, log_T) for i in range(self.instance.n)}
        return {i for i, (sampled, capped) in sides.items() if self.number < 3 or capped >= sampled}

    def printed_leading(self, log_T):
        m, B, L = self.instance.m, self.instance.B, self.L(log_T)

        def numerator(i):
            if self.number == 1:
                return 16 * math.log2(16 * m) ** 2 * B**2 * L
            if self.number == 2:
                return 256 * math.log2(4 * math.sqrt(m)) ** 2 * B**2 * self.policy.v[i] * L
            return 128 * min(self._theorem_3_sides(i, log_T))

        return sum(numerator(i) / gap for i, gap in self.instance.arm_gaps.items())

    def sharp_count(self, weights, S, L, log_T):
        """Under Δ ≤ B √(8L Σ_S vᵢ/Nᵢ) + Σ_{not S} √(8Γᵢᵢf/Nᵢ), with `weights` for 1/Δ_{i,min}."""
        m, B, v, Gamma = self.instance.m, self.instance.B, self.policy.v, self.policy.Gamma
        P = c2(m) * sum(8 * B**2 * L * v[i] * w for i, w in weights.items() if i in S)
        Q = c1(m) * sum(8 * f(log_T) * Gamma[i, i] * w for i, w in weights.items() if i not in S)
        return (P ** (1 / 3) + Q ** (1 / 3)) ** 3

    def every_S(self):
        """Arms with the same D and Γ go together: the count is concave in how many are in S."""
        if self.number < 3:
            return [set(range(self.instance.n))]
        kinds = list(zip(self.policy.D, np.diag(self.policy.Gamma), strict=True))
        groups = [{i for i, kind in enumerate(kinds) if kind == each} for each in set(kinds)]
        choices = itertools.product(*[(set(), group) for group in groups])
        return [set().union(*choice) for choice in choices]

    def leading(self, form, log_T, S=None):
        if form != "sharpened":
            return self.printed_leading(log_T)
        gaps, least = self.instance.arm_gaps, self.instance.delta_min
        w = {i: gap / (2 * gap - least) ** 2 for i, gap in gaps.items()}
        candidates = self.every_S() if S is None else [S]
        return min(self.sharp_count(w, each, self.L(log_T), log_T) for each in candidates)

    def printed_pessimism(self, epsilon, C, C_prime):
        m_star, beta, D = self.instance.m_star, self.policy.beta, max(self.policy.D)
        if self.number == 1:
            return C / epsilon**2 * (C_prime / epsilon**4) ** m_star
        inner = C_prime / math.sqrt(beta - 1) / epsilon**4 * beta**3 * D**2
        return C / epsilon**2 * beta * D * inner**m_star

    def rounds(self, form, epsilon, constants=None):
        """The terms that are multiplied by Δ_max. K and K♯ come as the ends of a range."""
        instance, policy, number = self.instance, self.policy, self.number
        n, arms = instance.n, list(instance.arm_gaps)
        accuracy = (instance.m / self.delta(epsilon)) ** 2
        variances = {1: policy.v, 2: policy.D, 3: np.diag(policy.Gamma)}[number]
        if form == "printed":
            first, stray, caps = n if number == 1 else 2 * n, n, 3.2 * n
            last = constants and self.printed_pessimism(epsilon, *constants)
        elif form == "repaired":
            first, stray, caps = n, n if number == 1 else 4 * policy.D.sum(), 3.2 * n
            last = pessimism.K(instance, policy, epsilon)
        else:
            first, stray = len(arms), (2 + math.log(4)) * variances[arms].sum()
            caps = low_cap_rounds() * instance.m_star
            sharp = pessimism.K_sharp(instance, policy, self.c * epsilon / instance.m_star)
            last = np.minimum(pessimism.K(instance, policy, epsilon), sharp)
        terms = {"first plays": first, "stray means": stray * accuracy, "stray samples": 1}
        return terms | ({"low caps": caps} if number == 3 else {}) | {"pessimism": last}

    def terms(self, form, T, epsilon, constants=None, S=None):
        """Each term's least and largest right value, or None if it is unknown."""
        rounds, scale = self.rounds(form, epsilon, constants), self.instance.delta_max * np.ones(2)
        others = {name: None if k is None else k * scale for name, k in rounds.items()}
        return {"leading": self.leading(form, math.log(T), S) * np.ones(2)} | others

    def factors(self):
        """The largest factor of ln T/Δ_{i,min}, under each analysis that the paper compares."""
        m, D, Gamma = self.instance.m, self.policy.D, self.policy.Gamma
        pairs = {pair for A in self.instance.actions for pair in itertools.combinations(A, 2)}
        correlations = [Gamma[i, j] / math.sqrt(Gamma[i, i] * Gamma[j, j]) for i, j in pairs]
        gamma, logs, diagonal = max([0, *correlations]), max(1, math.log2(m) ** 2), np.diag(Gamma)
        return {
            "gamma": gamma,
            "theorem_3": max(np.minimum(D * logs, m * diagonal)),
            "ols_ucb": max(diagonal * ((1 - gamma) * logs + gamma * m)),
            "cucb": max(m * diagonal),
        }


def first_log_horizon(holds):
    """The ln T ≥ 0 at which a statement about ln T turns true, by bisection."""
    low, high = 0.0, 1.0
    if holds(low):
        return low
    while not holds(high):
        low, high = high, 2 * high
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
