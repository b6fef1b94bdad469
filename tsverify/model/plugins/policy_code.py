"""The function of a user's policy: five fixed arguments, and then any that it asks for by name."""

import hashlib
import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

from tsverify.errors import PluginError
from tsverify.model.plugins.code import UserCode, inline_jit

SCORE_ARGUMENTS = ("arm", "mean", "count", "t", "rng")
INDEX_ARGUMENTS = ("arms", "mean", "count", "t", "rng")


@dataclass
class Constants:
    """What stays the same through a run. It is read at run time, so a sweep compiles once."""

    n: int
    m: int
    T: int
    parameters: np.ndarray


class PolicyCode(UserCode):
    """Adapters call it with the five fixed arguments, then `constants, variance, pair_count`."""

    def __init__(self, function: Any, parameters: Iterable[str], *, whole_action: bool) -> None:
        self._offered = {"variance": "variance"} | {name: f"constants.{name}" for name in "nmT"}
        self._own = {
            name: f"constants.parameters[{k}]" for k, name in enumerate(sorted(parameters))
        }
        if whole_action:
            self._offered["pair_count"] = "pair_count"
            super().__init__("index", function, INDEX_ARGUMENTS, "a number")
        else:
            returns = "one arm's score (pass an index of a whole action as `index=`)"
            super().__init__("policy", function, SCORE_ARGUMENTS, returns)

    def reads(self, name: str) -> bool:
        return name in self._asked

    def _check_arguments(self, **keywords: Any) -> None:
        arguments = list(inspect.signature(self.function).parameters.values())
        fixed, further = arguments[:5], arguments[5:]
        for argument, role in zip(fixed, self._parameters, strict=False):
            if argument.name != role and argument.name in (*self._parameters[1:], "variance"):
                raise PluginError(
                    f"{self.blame} must take the arguments ({', '.join(self._parameters)}) first, "
                    f"and has `{argument.name}` in the place of `{role}`."
                )
        names = [argument.name for argument in further]
        if strays := [name for name in self._own if name not in names]:
            raise PluginError(
                f"{self.blame} has no argument `{strays[0]}` after its first five. Add it, or "
                "drop it from `parameters`."
            )
        self._asked = [
            argument.name
            for argument in further
            if argument.default is argument.empty
            and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
            and argument.name not in self._own
        ]
        if missing := [name for name in self._asked if name not in self._offered]:
            if missing[0] == "pair_count":
                raise PluginError(
                    f"{self.blame} takes `pair_count`, which only an index of a whole action has. "
                    f"Pass it as OwnPolicy(index={self.name})."
                )
            raise PluginError(
                f"{self.blame} takes `{missing[0]}`, which has no value. Give it one with "
                f"parameters={{{missing[0]!r}: ...}}. It can also take: {', '.join(self._offered)}."
            )
        self._keywords = {name: self._offered[name] for name in self._asked} | self._own
        super()._check_arguments(**self._keywords)

    @property
    def fingerprint(self) -> str:
        """Bytecode holds no names, and here they decide what an argument is given."""
        if not self._keywords:
            return super().fingerprint
        named = super().fingerprint, list(inspect.signature(self.function).parameters)
        return hashlib.sha256(repr((named, self._keywords)).encode()).hexdigest()[:16]

    def _jitted(self) -> Any:
        """Numba cannot unpack keywords from a mapping, so the call is written out."""
        fixed = ", ".join(self._parameters)
        named = "".join(f", {name}={source}" for name, source in self._keywords.items())
        call = f"lambda {fixed}, constants, variance, pair_count: function({fixed}{named})"
        function = inline_jit(without_keyword_only(self.function, fixed=5))
        return inline_jit(eval(call, {"function": function, "__name__": __name__}))


def without_keyword_only(function: Any, fixed: int) -> Any:
    """Numba mixes up keyword-only arguments. Those with no default get one, which is never used."""
    code = function.__code__
    if not code.co_kwonlyargcount:
        return function
    further = list(inspect.signature(function).parameters.values())[fixed:]
    defaults = tuple(None if each.default is each.empty else each.default for each in further)
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, None, defaults, function.__closure__)
