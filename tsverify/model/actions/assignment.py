"""A bipartite graph's largest matchings, as the ways to give every row a column of its own.

By the Dulmage–Mendelsohn decomposition, some nodes are missed by some largest matching. Each of
their neighbours is matched to one of them in every largest matching, and the remaining nodes are
matched among themselves. The neighbours, with one side of the remainder, are the rows here.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from tsverify.model.actions.diagram import Diagram, Move


class Assignment:
    """Link k joins row `rows[k]` to column `columns[k]` on arm `arms[k]`. Links go row by row.

    An arm without a link is in no largest matching. Rows that are near in the graph are numbered
    closely, which keeps the diagram narrow.
    """

    def __init__(self, left: np.ndarray, right: np.ndarray, nodes: int) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching, reverse_cuthill_mckee

        links = csr_array((np.ones(len(left)), (left, right)), shape=(nodes, nodes))
        mate = maximum_bipartite_matching(links, perm_type="column")
        matched = np.flatnonzero(mate >= 0)
        mate[mate[matched]] = matched
        spare = _missed_by_some(np.append(left, right), np.append(right, left), mate)
        beside_spare = np.zeros(nodes, bool)
        beside_spare[right[spare[left]]] = beside_spare[left[spare[right]]] = True
        usable = spare[left] | spare[right] | ~(beside_spare[left] | beside_spare[right])
        row, column = np.where(spare[left], [right, left], [left, right])
        place = np.argsort(reverse_cuthill_mckee(links + links.T, symmetric_mode=True))
        self.arms = np.flatnonzero(usable)[np.argsort(place[row[usable]], kind="stable")]
        self.rows = np.unique(place[row[self.arms]], return_inverse=True)[1]
        self.columns = np.unique(column[self.arms], return_inverse=True)[1]
        self.size, self.width = int(self.rows[-1]) + 1, int(self.columns.max()) + 1
        self.first_link = np.searchsorted(self.rows, np.arange(self.size + 1))

    @functools.cached_property
    def count(self) -> tuple[int, bool]:
        """The number of largest matchings, and whether it is exact and not only a ceiling."""
        pairs = np.unique(self.rows * self.width + self.columns)
        if len(pairs) == len(self.arms) == self.size * self.width:
            return math.perm(self.width, self.size), True
        return (self.diagram.count(), True) if self.diagram else (self._ceiling(), False)

    @functools.cached_property
    def diagram(self) -> Diagram | None:
        """Each row takes a column. A state is the taken columns that later rows could want."""
        last_row = np.zeros(self.width, int)
        np.maximum.at(last_row, self.columns, self.rows)
        last, starts = last_row.tolist(), self.first_link.tolist()
        links = list(zip(self.arms.tolist(), self.columns.tolist(), strict=True))

        def moves(row: int, taken: frozenset[int]) -> Iterator[Move]:
            kept = frozenset(column for column in taken if last[column] > row)
            for arm, column in links[starts[row] : starts[row + 1]]:
                if column not in taken:
                    yield (arm,), kept | {column} if last[column] > row else kept

        return Diagram.of(self.size, frozenset(), moves)

    def _ceiling(self) -> int:
        """The product of the rows' choices, or Brègman's bound on a permanent if that is less.

        For Brègman's, the matrix is made square by rows of ones, which can be matched in any order.
        """
        spare = self.width - self.size
        log_count = spare * math.lgamma(self.width + 1) / self.width - math.lgamma(spare + 1)
        for columns in np.split(self.columns, self.first_link[1:-1]):
            parallels = Counter(columns.tolist())
            log_count += math.lgamma(len(parallels) + 1) / len(parallels)
            log_count += math.log(max(parallels.values()))
        bits = log_count / math.log(2) + 1e-6 * (1 + self.width / 1000)  # far above the rounding
        shift = max(0, int(bits) - 50)
        by_choices = math.prod(np.diff(self.first_link).tolist())
        return min(math.ceil(2 ** (bits - shift)) << shift, by_choices)


def _missed_by_some(tails: np.ndarray, heads: np.ndarray, mate: np.ndarray) -> np.ndarray:
    """The nodes that an alternating path of even length reaches from an unmatched one."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    root, free, onward = len(mate), np.flatnonzero(mate < 0), mate[heads] >= 0
    starts = np.append(tails[onward], np.full(len(free), root))
    ends = np.append(mate[heads[onward]], free)
    steps = csr_array((np.ones(len(starts)), (starts, ends)), shape=(root + 1, root + 1))
    return np.isin(np.arange(root), breadth_first_order(steps, root, return_predecessors=False))
