"""Algorithm 2, CTS-Gaussian: θᵢ ~ N(μ̄ᵢ, βDᵢ/Nᵢ), independently."""

from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.stream import normal
from tsverify.jit.structs import Routine
from tsverify.model.instance import Instance
from tsverify.model.policies.policy import CountingPolicy, DChoice
from tsverify.model.tables import Positive


@dataclass
class _Prior:
    spread: np.ndarray  # √(βDᵢ)


@Kernel
def _sample(prior: _Prior, block: Block) -> None:
    for i in range(block.n):
        block.score[i] = block.mean[i] + block.width[i] * prior.spread[i] * normal(block.stream)


@dataclass(kw_only=True)
class CTSGaussian(CountingPolicy):
    kind = "cts-gaussian"
    name = "CTS-Gaussian"
    theorem = 2
    beta: Positive = 1.5
    D: DChoice = None

    def scorer(self, instance: Instance, block: Block) -> Routine:
        return _sample.bind(_Prior(np.sqrt(self.beta * self.D)), block)
