"""m, the size of the largest action, for the policies that are told it."""

import numpy as np

from tsverify.model.actions.paths import Paths
from tsverify.model.actions.space import ActionSpace
from tsverify.model.notices import notify

_MOST_PATHS = 20_000


def largest_action_size(space: ActionSpace) -> int:
    if not isinstance(space, Paths) or space.acyclic:
        return len(space.best(np.ones(space.n)))
    if paths := space.listed(_MOST_PATHS):
        return max(map(len, paths))
    ceiling = len(space.routes.place) - 1
    notify(
        "The longest path of this graph is too hard to find, so a policy that needs m is told "
        f"{ceiling}, one less than the number of nodes that a path can visit."
    )
    return ceiling
