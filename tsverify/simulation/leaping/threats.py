"""The ways in which the leader can lose a round. Each is a half-space of the scores.

Let sᵢ be −1 for an arm of the leader, and +1 for any other. Where the actions are listed, a rival
can win only if Σ sᵢθᵢ ≥ 0 over the arms in which it differs from the leader. Among m-sets, for any
threshold x, the leader can lose only if sᵢθᵢ ≥ sᵢx for some one arm: n threats serve for any m.
"""

from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import inlined, outlined
from tsverify.jit.lanes import lane
from tsverify.limits import MAX_LEAPING_ACTIONS
from tsverify.model.actions.listing import Listing
from tsverify.model.actions.m_sets import MSets
from tsverify.model.actions.space import Action, ActionSpace


def listed_rivals(space: ActionSpace) -> list[Action] | None:
    """Empty where a threshold serves, and None where the actions are too many."""
    return [] if isinstance(space, MSets) else space.listed(MAX_LEAPING_ACTIONS)


@dataclass
class Threats:
    by_threshold: bool
    capped: bool  # the oracle takes a positive score as 0
    actions: Listing
    starts: np.ndarray  # threat k is on `arms[starts[k] : starts[k + 1]]`
    arms: np.ndarray
    sign: np.ndarray  # sᵢ
    leader: np.ndarray  # its arms: the first `size`
    size: np.ndarray  # one entry, which every holder of these threats shares
    held: np.ndarray  # room to mark an action's arms

    @classmethod
    def of(cls, space: ActionSpace) -> "Threats":
        n, actions = space.n, listed_rivals(space)
        assert actions is not None
        by_threshold = not actions
        room = sum(map(len, actions)) + len(actions) * max(map(len, actions), default=0)
        return cls(
            by_threshold=by_threshold,
            capped=not space.signed,
            actions=Listing.of(actions),
            starts=np.arange((len(actions) or n) + 1),
            arms=np.arange(n) if by_threshold else np.zeros(room, np.int64),
            sign=np.ones(n),
            leader=np.zeros(n, np.int64),
            size=np.zeros(1, np.int64),
            held=np.zeros(n, bool),
        )


@inlined
def differs(threats: Threats, block: Block, run: int, i: int) -> bool:
    """Whether arm i is in just one of the leader and the chosen action."""
    return lane(block.chosen[i], run) != (threats.sign[i] < 0.0)


@outlined
def differences(threats: Threats, block: Block, run: int) -> int:
    count = 0
    for i in range(block.n):
        count += differs(threats, block, run, i)
    return count


@outlined
def crown(threats: Threats, block: Block, run: int) -> None:
    """Make the chosen action the leader."""
    threats.size[0] = 0
    for i in range(block.n):
        threats.sign[i] = -1.0 if lane(block.chosen[i], run) else 1.0
        threats.leader[threats.size[0]] = i
        threats.size[0] += threats.sign[i] < 0.0
    actions, end = threats.actions, 0
    for row in range(actions.size):
        for k in range(actions.starts[row], actions.starts[row + 1]):
            i = actions.entries[k]
            if threats.sign[i] > 0.0:
                threats.arms[end] = i
                end += 1
            else:
                threats.held[i] = True
        for j in range(threats.size[0]):
            arm = threats.leader[j]
            if not threats.held[arm]:
                threats.arms[end] = arm
                end += 1
            threats.held[arm] = False
        threats.starts[row + 1] = end
