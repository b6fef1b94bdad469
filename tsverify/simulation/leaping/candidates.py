"""Single rounds of one run of a block: plain ones, and the candidates of `thinning`."""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.arrays import flat
from tsverify.jit.block import Block
from tsverify.jit.kernels import inlined, outlined
from tsverify.jit.lanes import LANES, broadcast, lane, with_lane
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
    proposed: np.ndarray  # [arm]: its score; NaN leaves it to the policy's own scorer
    drawn_at: np.ndarray  # [arm]: the mean that the score was drawn for
    excess: np.ndarray  # the largest ln of a chance of keeping, which a true cover holds under 0

    @classmethod
    def of(cls, loop: Loop, walk: Walk, threats: Threats) -> "Rounds":
        proposed, drawn_at = np.zeros((2, len(threats.sign)))
        return cls(walk, threats, loop.score, loop.choose, proposed, drawn_at, np.zeros(1))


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
    """Draws the threat's scores. Most candidates fail, so the leader's outcomes wait if they can.

    A score drawn at its floor is then too low, which keeps only more candidates for the oracle.
    """
    threats, frames, scores = rounds.threats, cover.frames, cover.frames.scores
    log_keep, total = -cover.log_chance[threat], 0.0
    for k in range(threats.starts[threat], threats.starts[threat + 1]):
        i = threats.arms[k]
        leads, rounds.proposed[i] = threats.sign[i] < 0.0, math.nan
        if leads and scores.floored and not threats.capped:
            total += frames.extreme[i]
            continue
        waits = leads and scores.additive and not threats.capped
        if leads and not waits:
            catch_up(rounds, block, run, t - 1)
        count, mean = flat(block.count)[LANES * i + run], flat(block.mean)[LANES * i + run]
        if waits:
            count, mean = count + (t - 1 - flat(rounds.walk.clock)[run]), frames.limits[i, 1]
        value, log_ratio = propose(frames, i, cover.steps[threat], t, count, mean)
        rounds.proposed[i], rounds.drawn_at[i] = value, mean
        total += threats.sign[i] * (min(value, 0.0) if threats.capped else value)
        log_keep += log_ratio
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
        for i in range(threat + 1):
            crosses = threats.sign[i] * lane(block.score[i], run) >= level_of(cover, i)
            if crosses and cover.log_chance[i] > -math.inf:
                return i == threat and count > 0
        return False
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
        i = threats.arms[k]
        value = rounds.proposed[i] + (lane(block.mean[i], run) - rounds.drawn_at[i])
        if not math.isnan(value):
            block.score[i] = with_lane(block.score[i], run, value)
    call(rounds.choose, block)
    return _owns(threats, cover, block, run, threat)
