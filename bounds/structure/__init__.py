"""What the theorems need to know of an action space, found without enumerating it."""

# Importing a family registers its methods.
from tsverify.bounds.structure import explicit, m_sets, matching, paths  # noqa: F401
from tsverify.bounds.structure.dispatch import heaviest_through, profile
from tsverify.bounds.structure.result import Profile

__all__ = ["Profile", "heaviest_through", "profile"]
