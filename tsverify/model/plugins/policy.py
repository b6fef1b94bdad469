"""A user's policy: a score for each arm, from that arm's history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tsverify.errors import PluginError
from tsverify.jit.block import Block
from tsverify.jit.lanes import LANES, all_lanes, broadcast, lane, where, with_lane
from tsverify.jit.structs import Routine
from tsverify.limits import MAX_MAGNITUDE
from tsverify.model.instance import Instance
from tsverify.model.plugins.code import UserCode, insist_on_repeatable
from tsverify.model.plugins.rng import LaneRng, Rng
from tsverify.model.policies.policy import CountingPolicy, Label, MeanRange
from tsverify.model.tables import fill, plain

_NOT_FINITE = " gave a score that is NaN, infinite or above 1e100."


def _all_runs_at_once(score: Any, blame: str) -> Callable[[LaneRng, Block], None]:
    message = blame + _NOT_FINITE

    def kernel(rng: LaneRng, block: Block) -> None:
        size, t = broadcast(0.0), block.t  # read once, so that what depends on t alone is hoisted
        for i in range(block.n):
            value = broadcast(score(i, block.mean[i], max(block.count[i], 1.0), t, rng))
            block.score[i] = where(block.count[i] > 0.0, value, 0.0)
            size += abs(block.score[i])
        if not all_lanes(size < MAX_MAGNITUDE):
            raise PluginError(message)

    return kernel


def _run_by_run(score: Any, blame: str) -> Callable[[Rng, Block], None]:
    message = blame + _NOT_FINITE

    def kernel(rng: Rng, block: Block) -> None:
        for i in range(block.n):
            for run in range(LANES):
                mean, count = lane(block.mean[i], run), lane(block.count[i], run)
                value = float(score(i, mean, count, block.t, rng)) if count else 0.0
                if not abs(value) < MAX_MAGNITUDE:
                    raise PluginError(message)
                block.score[i] = with_lane(block.score[i], run, value)

    return kernel


@dataclass
class OwnPolicy(CountingPolicy):
    """Play the oracle's action for the scores `score(arm, mean, count, t, rng)`.

    `mean` and `count` are the arm's, before round `t`. A function with no branch on them is
    compiled for eight runs at once, like the built-in policies; any other runs one at a time.
    """

    kind = "own-policy"
    name = "Own policy"
    score: Callable[..., Any]

    def __post_init__(self) -> None:
        self._code = UserCode(
            "policy", self.score, ("arm", "mean", "count", "t", "rng"), "a number"
        )
        keys = {"label": self.label or self._code.name, "mean_range": self.mean_range}
        vars(self).update(fill(_checked, keys))

    def table(self) -> dict[str, Any]:
        keys = {"label": self.label, "mean_range": plain(self.mean_range)}
        return {"kind": self.kind, "code": self._code.fingerprint} | keys

    def check(self, instance: Instance) -> None:
        block = Block.empty(instance.n)
        block.t, block.count[:], block.mean[:] = 100, 10.0, instance.means[:, None]
        insist_on_repeatable(self._code, block, self.scorer(instance, block), block.score)

    def scorer(self, instance: Instance, block: Block) -> Routine:
        try:
            return self._code.bind(_all_runs_at_once, LaneRng(block.stream), block)
        except PluginError:
            return self._code.bind(_run_by_run, Rng(block.stream), block)


def _checked(label: Label, mean_range: MeanRange | None = None) -> dict[str, Any]:
    return {"label": label, "mean_range": mean_range}
