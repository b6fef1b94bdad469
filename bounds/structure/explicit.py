"""Spaces that are given as a list, however long."""

from tsverify.bounds.structure import listing
from tsverify.bounds.structure.dispatch import heaviest_through, profile
from tsverify.bounds.structure.result import Floats, Profile
from tsverify.model.actions.explicit import Explicit


@profile.register
def _profile(space: Explicit, weights: Floats, tie: float) -> Profile:
    return listing.profile(space.sets, weights, tie)


@heaviest_through.register
def _heaviest_through(space: Explicit, matrix: Floats) -> tuple[Floats, bool]:
    return listing.heaviest_through(space.sets, matrix), True
