"""A study's instance and policies, found by looking at every action."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

THEOREMS = {"cts-beta": 1, "cts-gaussian": 2, "clip-cts-gaussian": 3}


def list_actions(table):
    match table:
        case {"kind": "explicit", "sets": sets}:
            return [tuple(sorted(action)) for action in sets]
        case {"kind": "m-sets", "n": n, "m": m}:
            return list(itertools.combinations(range(n), m))
        case {"kind": "partition", "n": n, "m": m}:
            return [tuple(range(start, start + m)) for start in range(0, n, m)]
        case {"kind": "matching", "size": size}:
            orders = itertools.permutations(range(size))
            return [tuple(row * size + k for row, k in enumerate(order)) for order in orders]
    raise NotImplementedError(table)


def exact_means(table):
    """As fractions of the decimals that were typed, so that ties are ties."""

    def typed(key):
        return [Fraction(str(value)) for value in table[key]]

    if table["kind"] == "two-point":
        columns = zip(typed("low"), typed("high"), typed("low_chance"), strict=True)
        return [low * chance + high * (1 - chance) for low, high, chance in columns]
    if table["kind"] == "conditional-bernoulli":
        odds = [p / (1 - p) for p in typed("probabilities")]
        arms = range(len(odds))
        draws = itertools.combinations(arms, table["total"])
        weights = {ones: math.prod(odds[i] for i in ones) for ones in draws}
        means = [sum(w for ones, w in weights.items() if i in ones) for i in arms]
        means = [mean / sum(weights.values()) for mean in means]
    else:
        means = typed("means")
    return [-abs(mean) for mean in means] if table.get("losses") else means


def sub_gaussian_matrix(table, n):
    """The covariance of Gaussian outcomes, and range²/4 on the diagonal for bounded ones."""
    if table["kind"] == "two-point":
        return np.diag(np.subtract(table["high"], table["low"]) ** 2 / 4)
    if table["kind"] != "gaussian":
        return np.eye(n) / 4
    if "covariance" in table:
        matrix = np.array(table["covariance"], float)
        return matrix if matrix.ndim == 2 else np.diag(matrix)
    return np.where(np.eye(n), 1.0, table.get("correlation", 0.0))


class Instance:
    """`B` multiplies the linear reward, and so is its Lipschitz constant."""

    def __init__(self, tables, B=1):
        self.outcomes, self.B = tables["outcomes"], B
        self.actions = list_actions(tables["actions"])
        means = exact_means(self.outcomes)
        self.n, self.means = len(means), np.array(means, float)
        self.C = sub_gaussian_matrix(self.outcomes, self.n)
        if tables.get("reward") == "at-least-one":
            values = {A: 1 - math.prod(1 - means[i] for i in A) for A in self.actions}
        else:
            values = {A: Fraction(B) * sum(means[i] for i in A) for A in self.actions}
        self.best_value = float(max(values.values()))
        self.gaps = {A: float(max(values.values()) - value) for A, value in values.items()}
        self.optimal = [A for A in self.actions if self.gaps[A] == 0]
        self.suboptimal = [A for A in self.actions if self.gaps[A] > 0]
        self.best_action = min(self.optimal, key=len)
        self.m, self.m_star = max(map(len, self.actions)), len(self.best_action)
        self.arm_gaps = {
            i: min(self.gaps[A] for A in self.suboptimal if i in A)
            for i in sorted(set().union(*self.suboptimal))
        }
        self.delta_min, self.delta_max = min(self.arm_gaps.values()), max(self.gaps.values())

    def largest_row_sums(self, matrix):
        """The maximum over A ∋ i of Σ_{j∈A} matrix[i, j]."""
        sums = [[matrix[i, list(A)].sum() for A in self.actions if i in A] for i in range(self.n)]
        return np.array([max(row, default=matrix[i, i]) for i, row in enumerate(sums)])

    def D(self, form, Gamma=None):
        positive = np.maximum(self.C if Gamma is None else Gamma, 0)
        return (
            np.ones(self.n)
            * {
                "covariance": self.largest_row_sums(abs(self.C)),
                "positive-part": self.largest_row_sums(positive),
                "worst-case": np.diag(self.C) * self.m,
                "bounded": self.m / 4,
                "negative-dependence": 1 / 4,
                "negative-dependence-repaired": 1 / 2,
            }[form]
        )


@dataclass
class Policy:
    """`v` is a sample's variance at N = 1: 1/4 for CTS-Beta, and βD otherwise."""

    theorem: int
    beta: float
    D: np.ndarray
    Gamma: np.ndarray
    v: np.ndarray
    mean_range: list | None

    @classmethod
    def of(cls, table, instance):
        theorem, beta = THEOREMS[table["kind"]], table.get("beta", 1.5)
        Gamma = np.array(table.get("gamma", instance.C), float)
        Gamma = Gamma if Gamma.ndim == 2 else np.diag(Gamma)
        conditioned = instance.outcomes["kind"] == "conditional-bernoulli"
        default = "negative-dependence-repaired" if conditioned else "covariance"
        D = table.get("D", "positive-part" if theorem == 3 else default)
        D = instance.D(D, Gamma) if isinstance(D, str) else np.ones(instance.n) * D
        v = np.full(instance.n, 1 / 4) if theorem == 1 else beta * D
        return cls(theorem, beta, D, Gamma, v, table.get("mean_range"))
