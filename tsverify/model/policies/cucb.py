"""CUCB: the index μ̄ᵢ + √(2 Γᵢᵢ f(t)/Nᵢ)."""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.structs import Routine
from tsverify.model.instance import Instance
from tsverify.model.policies.exploration import Exploration, Rate, exploration_rate, rate_of
from tsverify.model.policies.policy import GammaPolicy
from tsverify.model.vectors import diagonal


@dataclass
class _Bonus:
    deviation: np.ndarray  # √Γᵢᵢ
    rate: Rate


@Kernel
def _index(bonus: _Bonus, block: Block) -> None:
    level = math.sqrt(2.0 * exploration_rate(block.t, bonus.rate))
    for i in range(block.n):
        block.score[i] = block.mean[i] + block.width[i] * (bonus.deviation[i] * level)


@dataclass(kw_only=True)
class CUCB(GammaPolicy):
    kind = "cucb"
    name = "CUCB"
    exploration: Exploration = "paper"

    def scorer(self, instance: Instance, block: Block) -> Routine:
        deviation = np.sqrt(diagonal(self.gamma_on(instance)))
        return _index.bind(_Bonus(deviation, rate_of(self.exploration)), block)
