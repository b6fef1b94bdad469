"""Runs from a mixture of tilted laws, each with its weight.

Part p of the mixture has share αₚ. It tilts the first kₚ outcomes of each arm in a set Sₚ, and then
returns to the true law. A run follows one part, drawn by the shares. Whichever it follows, its
weight is 1/Σₚ αₚ Lₚ, where Lₚ is the likelihood ratio of part p on its outcomes. Weighted means are
then unbiased, and no weight is above 1/α₀, where part 0 is untilted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from tsverify.jit.arrays import LaneArray, float_lanes
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import Lanes, Mask, any_lane, broadcast, where
from tsverify.jit.stream import uniform
from tsverify.jit.structs import Routine, call
from tsverify.model.actions.listing import Listing
from tsverify.model.outcomes.law import Outcomes
from tsverify.model.outcomes.tilts import Tilt


class MixturePart(NamedTuple):
    arms: tuple[int, ...]  # S
    plays: int  # k
    strength: float  # η
    share: float  # α


Mixture = tuple[MixturePart, ...]


@dataclass
class _Tilting:
    tilt: Tilt
    draw_true: Routine
    draw: Routine
    ratio: Routine
    arms: Listing  # by part
    plays: np.ndarray
    strength: np.ndarray
    cumulative: np.ndarray  # of the shares
    settled: np.ndarray  # [arm]: the most plays that any part tilts
    part: LaneArray  # the one that each run follows, from 1; it is 0 until it is drawn
    log_ratio: LaneArray  # [part]: ln Lₚ


@inlined
def _mark(state: _Tilting, block: Block, part: int, runs: Mask) -> bool:
    """Add the arms that this part tilts in this round, in these runs. True if there are any."""
    found = False
    for k in range(state.arms.starts[part], state.arms.starts[part + 1]):
        i = state.arms.entries[k]
        young = runs & block.chosen[i] & (block.count[i] < state.plays[part])
        state.tilt.on[i] |= young
        found |= any_lane(young)
    return found


@inlined
def _unmark(state: _Tilting, block: Block) -> None:
    for k in range(block.played_count):
        state.tilt.on[block.played[k]] = False


@inlined
def _random_part(state: _Tilting, block: Block) -> Lanes:
    part, draw = broadcast(1.0), uniform(block.stream)
    for k in range(len(state.cumulative) - 1):
        part += where(draw > state.cumulative[k], 1.0, 0.0)
    return part


@Kernel
def _draw(state: _Tilting, block: Block) -> None:
    if any_lane(state.part[0] == 0.0):
        state.part[0] = _random_part(state, block)
    tilt, young = state.tilt, False
    for k in range(block.played_count):
        i = block.played[k]
        young |= any_lane(block.chosen[i] & (block.count[i] < state.settled[i]))
    if not young:
        call(state.draw_true, block)
        return
    for part in range(state.arms.size):
        follows = state.part[0] == part + 1
        if any_lane(follows):
            _mark(state, block, part, follows)
            tilt.strength[0] = where(follows, state.strength[part], tilt.strength[0])
    call(state.draw, block)
    _unmark(state, block)
    for part in range(state.arms.size):
        if _mark(state, block, part, state.part[0] >= 0.0):
            tilt.strength[0] = state.strength[part]
            call(state.ratio, block)
            state.log_ratio[part] += tilt.log_ratio[0]
            _unmark(state, block)


def tilted_sampler(
    mixture: Mixture, outcomes: Outcomes, block: Block
) -> tuple[Routine, dict[str, LaneArray]]:
    """It takes the place of the law's sampler. With it come the arrays that a checkpoint holds."""
    assert outcomes.tilts is not None
    tilt, settled = Tilt.empty(block.n), np.zeros(block.n)
    for part in mixture:
        np.maximum.at(settled, list(part.arms), part.plays)
    state = _Tilting(
        tilt,
        outcomes.sampler(block),
        *outcomes.tilts.routines(block, tilt),
        arms=Listing.of([part.arms for part in mixture]),
        plays=np.array([part.plays for part in mixture], float),
        strength=np.array([part.strength for part in mixture], float),
        cumulative=np.cumsum([part.share for part in mixture]),
        settled=settled,
        part=float_lanes(1),
        log_ratio=float_lanes(len(mixture)),
    )
    return _draw.bind(state, block), {"part": state.part, "log_ratio": state.log_ratio}


def weights(mixture: Mixture, log_ratio: np.ndarray) -> np.ndarray:
    """`log_ratio` is by part and run."""
    log_shares = np.log([[part.share] for part in mixture])
    return np.exp(-np.asarray(logsumexp(log_ratio + log_shares, axis=0)))
