"""A proposal for a cover: a linear programme finds the least mass that covers on a grid."""

import functools
import math

import numpy as np
import scipy

from tsverify.bounds.linear.covers import Ladder, Measure, nodes_for
from tsverify.bounds.linear.normal import log_m

_FLOOR = 2e-5  # on every atom, which alone covers most of the grid
_PADDING = 0.002  # times the root of a mass: small masses get a wide margin for little
_MOST_ROWS = 1_200


@functools.lru_cache(maxsize=256)
def propose_measure(ladder: Ladder, beta: float) -> Measure:
    caps, limits = np.array(ladder)
    nodes, top = nodes_for(ladder), float(limits[-1])
    atoms = _atoms(float(nodes[-1]) * max(top, 1), top)
    # Only the first rung whose z̄ reaches z matters there, as the caps rise.
    rungs = limits[np.unique(np.floor((limits - limits[0]) / 0.25), return_index=True)[1]]
    z = np.unique(np.concatenate([np.arange(limits[0], -3, -0.35), rungs, [top]]))
    y = np.append(nodes[:40:8], nodes[40::4])[:, None]
    needed = y * z - log_m(caps[np.searchsorted(limits, z)], y)
    slopes = (atoms / y)[:, None]
    logs = slopes * z[:, None] - slopes**2 / (2 * beta) - needed[..., None]
    rows = np.exp(np.clip(logs.reshape(-1, len(atoms)), -40, 12))
    masses = np.append(1.0, np.full(len(atoms) - 1, _FLOOR))
    rows = rows[rows @ masses < 1]
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    if len(rows):
        cleaned = np.where(rows > 1e-4 * np.minimum(rows.max(axis=1, keepdims=True), 1), rows, 0)
        found = scipy.optimize.linprog(
            np.ones(len(atoms)), -cleaned, rows @ masses - 1, options={"presolve": False}
        )
        masses = masses + (np.maximum(found.x, 0) if found.x is not None else 1.0)
    return Measure(tuple(atoms.tolist()), tuple((masses + _PADDING * np.sqrt(masses)).tolist()))


def _atoms(last: float, top: float) -> np.ndarray:
    """Near ℓ, the atoms that serve a given y and z span about √ℓ, or ℓ/z̄ if that is more."""
    atoms = [0.0, 0.01]
    while atoms[-1] < last:
        here = atoms[-1]
        atoms.append(here + min(0.6 * here, max(0.7 * math.sqrt(here), 1.2 * here / max(top, 3))))
    return np.array(atoms)
