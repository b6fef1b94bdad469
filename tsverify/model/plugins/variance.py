"""Each arm's empirical variance, Σ (X − μ̄)²/N, for a user's policy.

`block.memory` holds the sums. Welford's update keeps their digits when the mean is far from 0.
"""

from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import Lanes, where
from tsverify.jit.stream import Stream


@Kernel
def add_squared_deviations(_: Stream, block: Block) -> None:
    for k in range(block.played_count):
        i = block.played[k]
        count, deviation = block.count[i], block.outcome[i] - block.mean[i]
        gain = deviation * deviation * (count / (count + 1.0))
        block.memory[i] += where(block.chosen[i], gain, 0.0)


@inlined
def empirical_variance(block: Block, arm: int) -> Lanes:
    return block.memory[arm] / max(block.count[arm], 1.0)
