"""A bandit problem: an action space, an outcome law and a reward function."""

import functools
from dataclasses import dataclass, field

import numpy as np

from tsverify.errors import InputError
from tsverify.jit.block import Block
from tsverify.model.actions.space import Action, ActionSpace, Maximiser, maximiser
from tsverify.model.outcomes.law import Outcomes
from tsverify.model.rewards.linear import Linear
from tsverify.model.rewards.reward import Reward


@dataclass
class Instance:
    space: ActionSpace
    outcomes: Outcomes
    reward: Reward = field(default_factory=Linear)

    def __post_init__(self) -> None:
        if len(self.means) != self.n:
            raise InputError(f"there are {len(self.means)} means for {self.n} arms.")
        self.reward.check(self.space, self.means)

    @property
    def n(self) -> int:
        return self.space.n

    @property
    def means(self) -> np.ndarray:
        return self.outcomes.means

    @functools.cached_property
    def cover(self) -> list[Action]:
        return self.space.cover()

    def maximiser(self) -> Maximiser:
        block = Block.empty(self.n, linear=self.reward.linear)
        return maximiser(block, self.reward.oracle(self.space, block))
