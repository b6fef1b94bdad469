"""A cover: for each threat, a bound q on its chance in any one round of a window.

By Chernoff, P(Σ sᵢθᵢ ≥ y) ≤ q = exp(Σ Kᵢ(λ) − λy) for any λ ≥ 0. Each threat keeps its last good
slope, and looks for a better one only while its q matters.
"""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import inlined, outlined
from tsverify.jit.lanes import broadcast, lane
from tsverify.model.policies.leaps import nudged
from tsverify.simulation.leaping.frames import STEPS, Frames, log_moment, set_frame, slope_at
from tsverify.simulation.leaping.walk import Walk, floor_of

_LEAST = -600.0  # of ln q, which keeps a possible threat's chance above 0


@dataclass
class Cover:
    frames: Frames
    threshold: float  # x
    steps: np.ndarray  # [threat]: its slope
    log_chance: np.ndarray  # [threat]: ln q, or −∞ if it is impossible
    members: np.ndarray  # the threats that candidates are drawn from: the first `size`
    cumulative: np.ndarray  # their running sum of q
    size: int
    total: float
    lookups: int  # a measure of the work done

    @classmethod
    def of(cls, frames: Frames) -> "Cover":
        count = len(frames.threats.starts) - 1
        steps, members = np.zeros(count, np.int64), np.zeros(count, np.int64)
        return cls(frames, 0.0, steps, np.zeros(count), members, np.zeros(count), 0, 0.0, 0)


@outlined
def open_window(
    cover: Cover, walk: Walk, block: Block, run: int, length: int, slack: float
) -> None:
    """With `slack`, an outsider may be played until its mean gains that many standard errors."""
    frames = cover.frames
    frames.last, cover.size, cover.total = int(lane(walk.clock[0], run)) + length, 0, 0.0
    grain = 1 << int(math.log2(length) + 5)
    frames.until = (frames.last // grain + 1) * grain
    for i in range(block.n):
        sign, count = frames.threats.sign[i], lane(block.count[i], run)
        edge, most = lane(block.mean[i], run), count
        if sign < 0.0:
            edge, most = (
                lane(floor_of(walk, block, i, broadcast(length - 1)), run),
                count + length - 1,
            )
        elif slack and count:
            edge, most = edge + slack * math.sqrt(walk.variance[i] / count), 2.0 * count
        set_frame(frames, i, nudged(edge, sign) if walk.variance[i] else edge, count, most)


@inlined
def still_holds(cover: Cover, block: Block, run: int) -> bool:
    """Whether every outsider is still in its frame."""
    limits = cover.frames.limits
    for i in range(block.n):
        beyond = lane(block.mean[i], run) > limits[i, 1] or lane(block.count[i], run) > limits[i, 3]
        if beyond and limits[i, 0] > 0.0:
            return False
    return True


@inlined
def level_of(cover: Cover, threat: int) -> float:
    """y."""
    threats = cover.frames.threats
    return threats.sign[threat] * cover.threshold if threats.by_threshold else 0.0


@outlined
def _exponent(cover: Cover, threat: int, step: int) -> float:
    frames, threats = cover.frames, cover.frames.threats
    total = -slope_at(frames, step) * level_of(cover, threat)
    for k in range(threats.starts[threat], threats.starts[threat + 1]):
        total += log_moment(frames, threats.arms[k], step)
    cover.lookups += threats.starts[threat + 1] - threats.starts[threat]
    return total


@outlined
def weigh(cover: Cover, threat: int, log_small: float) -> float:
    """Sets and returns ln q. A value under `log_small` is good enough."""
    threats, most = cover.frames.threats, 0.0
    for k in range(threats.starts[threat], threats.starts[threat + 1]):
        most += cover.frames.extreme[threats.arms[k]]
    if most <= level_of(cover, threat):  # a tie of constants goes to the leader, as it did before
        cover.log_chance[threat] = -math.inf
        return -math.inf
    start = step = cover.steps[threat]
    best = _exponent(cover, threat, step)
    for move in (1, -1):
        while best > log_small and abs(step + move) <= STEPS:
            other = _exponent(cover, threat, step + move)
            # Near λ = 0 the exponent is flat: walk out of there, and never far in.
            if not other < best - (0.01 if move < 0 else -1e-12):
                break
            best, step = other, step + move
        if step != start:
            break
    cover.steps[threat], cover.log_chance[threat] = step, max(best, _LEAST)
    return cover.log_chance[threat]


@inlined
def admit(cover: Cover, threat: int) -> None:
    if cover.log_chance[threat] != -math.inf:
        cover.total += math.exp(cover.log_chance[threat])
        cover.members[cover.size], cover.cumulative[cover.size] = threat, cover.total
        cover.size += 1


@inlined
def pick(cover: Cover, mass: float) -> int:
    """The member at `mass` along the running sum."""
    low, high = 0, cover.size - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cover.cumulative[middle] < mass else (low, middle)
    return cover.members[low]


@outlined
def set_threshold(cover: Cover, steps: np.ndarray, log_chance: float) -> None:
    """A high x that each of the leader's scores falls under with at most that chance."""
    frames, cover.threshold = cover.frames, math.inf
    for j in range(frames.threats.size[0]):
        i = frames.threats.leader[j]
        step, best = steps[i], -math.inf
        for other in range(max(step - 1, -STEPS), min(step + 1, STEPS) + 1):
            x = (log_chance - log_moment(frames, i, other)) / slope_at(frames, other)
            if x > best:
                best, steps[i] = x, other
        cover.steps[i] = steps[i]
        cover.threshold = min(cover.threshold, max(nudged(best, -1.0), -float(frames.extreme[i])))
