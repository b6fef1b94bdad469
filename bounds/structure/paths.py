"""Simple source-target paths: choose the strongest method that the graph allows."""

from tsverify.bounds.structure import acyclic_paths, cyclic_paths, listing, path_ceilings
from tsverify.bounds.structure.dispatch import heaviest_through, profile
from tsverify.bounds.structure.network import Network
from tsverify.bounds.structure.result import Floats, Profile
from tsverify.model.actions.paths import Paths


@profile.register
def _profile(space: Paths, weights: Floats, tie: float) -> Profile:
    network = Network.of(space)
    if space.acyclic:
        arcs = acyclic_paths.arcs_in_order(space)
        return acyclic_paths.profile(network, arcs, weights, tie)
    if actions := space.listed(listing.MOST_ACTIONS):
        return listing.profile(actions, weights, tie)
    return cyclic_paths.profile(network, weights, tie)


@heaviest_through.register
def _heaviest_through(space: Paths, matrix: Floats) -> tuple[Floats, bool]:
    network = Network.of(space)
    if space.acyclic:
        arcs = acyclic_paths.arcs_in_order(space)
        return acyclic_paths.heaviest_through(network, arcs, matrix), True
    if actions := space.listed(listing.MOST_ACTIONS):
        return listing.heaviest_through(actions, matrix), True
    return path_ceilings.heaviest_through(network, matrix), False
