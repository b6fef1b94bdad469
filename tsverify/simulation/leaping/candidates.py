"""Single rounds of one run of a block: plain ones, and the candidates of `thinning`."""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import inlined, outlined
from tsverify.jit.lanes import broadcast, lane, with_lane
from tsverify.jit.stream import uniform
from tsverify.jit.structs import Routine, call
from tsverify.simulation.leaping.cover import Cover, level_of
from tsverify.simulation.leaping.frames import propose
from tsverify.simulation.leaping.threats import Threats, differences, differs
from tsverify.simulation.leaping.walk import Walk, advance, score_unplayed
from tsverify.simulation.loop import Loop

_ROUND_WORK = 1.3
_CANDIDATE_WORK = 2.0  # for each of its arms, in one arm's share of a plain round


@dataclass
class Rounds:
    walk: Walk
    threats: Threats
    score: Routine
    choose: Routine
    proposed: np.ndarray  # for each arm of the threat; NaN leaves it to the policy's own scorer
    excess: np.ndarray  # the largest ln of a chance of keeping, which a true cover holds under 0

    @classmethod
    def of(cls, loop: Loop, walk: Walk, threats: Threats) -> "Rounds":
        return cls(walk, threats, loop.score, loop.choose, np.zeros(len(threats.sign)), np.zeros(1))


@outlined
def catch_up(rounds: Rounds, block: Block, run: int, t: int) -> None:
    """Play the leader until t rounds are done."""
    walk, plays = rounds.walk, t - lane(rounds.walk.clock[0], run)
    if plays:
        for i in range(block.n):
            walk.action[i] = rounds.threats.sign[i] < 0.0
        advance(walk, block, with_lane(broadcast(0.0), run, plays))


@outlined
def score(rounds: Rounds, block: Block, run: int) -> None:
    """The policy's own scores, for the run's next round."""
    walk = rounds.walk
    block.t, block.played_count = int(lane(walk.clock[0], run)) + 1, block.n
    for i in range(block.n):
        block.played[i] = i
    call(rounds.score, block)
    score_unplayed(walk, block, walk.clock[0] < 0.0)
    walk.work[0] += _ROUND_WORK


@outlined
def play_chosen(rounds: Rounds, block: Block, run: int) -> None:
    for i in range(block.n):
        rounds.walk.action[i] = block.chosen[i]
    advance(rounds.walk, block, with_lane(broadcast(0.0), run, 1.0))


@inlined
def _is_kept(rounds: Rounds, cover: Cover, block: Block, run: int, threat: int, t: int) -> bool:
    """Draws the threat's scores, or as many of them as the decision needs."""
    threats, frames = rounds.threats, cover.frames
    log_keep, total = -cover.log_chance[threat], 0.0
    for k in range(threats.starts[threat], threats.starts[threat + 1]):
        i, rounds.proposed[k - threats.starts[threat]] = threats.arms[k], math.nan
        if threats.sign[i] < 0.0:  # an outsider's history has stood still
            if frames.scores.floored and not threats.capped:
                total += frames.extreme[i]
                continue
            catch_up(rounds, block, run, t - 1)
        block.t = t
        value, log_ratio = propose(frames, block, run, i, cover.steps[threat])
        rounds.proposed[k - threats.starts[threat]], log_keep = value, log_keep + log_ratio
        total += threats.sign[i] * (min(value, 0.0) if threats.capped else value)
        rounds.walk.work[0] += _CANDIDATE_WORK / block.n
    if total < level_of(cover, threat):
        return False
    if not log_keep <= rounds.excess[0]:
        rounds.excess[0] = math.inf if math.isnan(log_keep) else log_keep
    return lane(uniform(block.stream), 0) < math.exp(log_keep)


@inlined
def _owns(threats: Threats, cover: Cover, block: Block, run: int, threat: int) -> bool:
    """A rival's threat owns its wins. Among m-sets, the first arm to cross owns the loss."""
    count = differences(threats, block, run)
    if threats.by_threshold:
        for i in range(threat):
            crosses = threats.sign[i] * lane(block.score[i], run) >= level_of(cover, i)
            if crosses and cover.log_chance[i] > -math.inf:
                return False
        return count > 0
    for k in range(threats.starts[threat], threats.starts[threat + 1]):
        if not differs(threats, block, run, threats.arms[k]):
            return False
    return count == threats.starts[threat + 1] - threats.starts[threat]


@outlined
def rival_wins(rounds: Rounds, cover: Cover, block: Block, run: int, threat: int, t: int) -> bool:
    """Settle a candidate in round t. If the leader loses it, the winner is in `block.chosen`."""
    if not _is_kept(rounds, cover, block, run, threat, t):
        return False
    catch_up(rounds, block, run, t - 1)
    score(rounds, block, run)
    threats = rounds.threats
    for k in range(threats.starts[threat], threats.starts[threat + 1]):
        i, value = threats.arms[k], rounds.proposed[k - threats.starts[threat]]
        if not math.isnan(value):
            block.score[i] = with_lane(block.score[i], run, value)
    call(rounds.choose, block)
    return _owns(threats, cover, block, run, threat)
