"""Reading a user's Python function, without loading the compiler."""

from types import CodeType


def names_in(code: CodeType) -> set[str]:
    """The global names and attributes that it mentions, those of inner functions included."""
    inner = (names_in(entry) for entry in code.co_consts if isinstance(entry, CodeType))
    return set(code.co_names).union(*inner)
