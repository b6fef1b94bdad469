"""Clip CTS-Gaussian: CTS-Gaussian's sample, kept between the empirical mean and CUCB's index."""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.stream import normal
from tsverify.jit.structs import Routine
from tsverify.model.instance import Instance
from tsverify.model.policies.exploration import Exploration, Rate, exploration_rate, rate_of
from tsverify.model.policies.policy import DChoice, GammaPolicy
from tsverify.model.tables import Positive
from tsverify.model.vectors import diagonal


@dataclass
class _Prior:
    spread: np.ndarray  # √(βDᵢ)
    deviation: np.ndarray  # √Γᵢᵢ
    rate: Rate


@Kernel
def _sample(prior: _Prior, block: Block) -> None:
    cap = math.sqrt(2.0 * exploration_rate(block.t, prior.rate))
    for i in range(block.n):
        lift = min(max(prior.spread[i] * normal(block.stream), 0.0), prior.deviation[i] * cap)
        block.score[i] = block.mean[i] + block.width[i] * lift


@dataclass(kw_only=True)
class ClipCTSGaussian(GammaPolicy):
    kind = "clip-cts-gaussian"
    name = "Clip CTS-Gaussian"
    theorem = 3
    beta: Positive = 1.5
    D: DChoice = None
    exploration: Exploration = "paper"

    def scorer(self, instance: Instance, block: Block) -> Routine:
        spread, deviation = np.sqrt([self.beta * self.D, diagonal(self.gamma_on(instance))])
        return _sample.bind(_Prior(spread, deviation, rate_of(self.exploration)), block)
