"""Algorithm 1, CTS-Beta: θᵢ ~ Beta(1 + successes, 1 + failures), on binarised outcomes."""

from dataclasses import dataclass

from tsverify.errors import InputError
from tsverify.jit.arrays import LaneArray, float_lanes
from tsverify.jit.beta import gamma, gamma_step
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.structs import Routine
from tsverify.model.instance import Instance
from tsverify.model.policies.policy import Policy


@dataclass
class _Posterior:
    offset: float  # −1 for losses, which are shifted into [0, 1] and back
    a: LaneArray
    b: LaneArray
    a_step: LaneArray
    b_step: LaneArray


@Kernel
def _sample(posterior: _Posterior, block: Block) -> None:
    for k in range(block.played_count):
        i = block.played[k]
        successes = block.total[i] - posterior.offset * block.count[i]
        posterior.a[i], posterior.b[i] = 1.0 + successes, 1.0 + block.count[i] - successes
        posterior.a_step[i] = gamma_step(posterior.a[i])
        posterior.b_step[i] = gamma_step(posterior.b[i])
    for i in range(block.n):
        x = gamma(block.stream, posterior.a[i], posterior.a_step[i])
        y = gamma(block.stream, posterior.b[i], posterior.b_step[i])
        block.score[i] = posterior.offset + x / (x + y)


@dataclass(kw_only=True)
class CTSBeta(Policy):
    kind = "cts-beta"
    name = "CTS-Beta"
    theorem = 1
    binarises = True

    def check(self, instance: Instance) -> None:
        if instance.outcomes.offset is None:
            raise InputError(
                "cts-beta needs outcomes in [0, 1] or [-1, 0], and these are unbounded. "
                "Use cts-gaussian."
            )

    def scorer(self, instance: Instance, block: Block) -> Routine:
        arrays = (float_lanes(instance.n) for _ in range(4))
        return _sample.bind(_Posterior(instance.outcomes.offset or 0.0, *arrays), block)
