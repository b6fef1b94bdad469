"""Whether a claim's sides come from random draws, so that a violation may be mere noise.

A seeded draw gives the same value every time, so repeating the evaluation cannot reveal it. The
user's code is read instead. A wrong "yes" costs a verdict of inconclusive; a wrong "no" could
report noise as a counterexample. So any mention of a random generator counts.
"""

import inspect
import random
import sys
from collections.abc import Iterable, Iterator
from types import FunctionType, ModuleType
from typing import Any, Literal

import numpy as np

from tsverify.bytecode import names_in
from tsverify.checks.engine.tracing import Call

Source = Literal["simulation", "generator"]

# These mention generators in code that draws nothing, so only what they call is evidence.
_LIBRARIES = {
    *sys.stdlib_module_names,
    *("tsverify", "numpy", "scipy", "mpmath", "sympy", "numba", "llvmlite", "hypothesis"),
    *("pydantic", "pandas", "xarray", "networkx"),
}
_SAMPLERS = {"rvs", "sample", "resample", "bootstrap", "permutation_test", "monte_carlo_test"}
_RANDOM_NAMES = {"random", "urandom", "secrets", "rvs", "qmc"}
_RANDOM_MODULES = ("random.", "secrets.", "numpy.random.", "scipy.stats._qmc.")
_SIMULATING_MODULES = ("tsverify.simulation.runs.", "tsverify.api.running.", "tsverify.api.result.")
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def sources_of_noise(calls: Iterable[Call]) -> set[Source]:
    found: set[Source] = set()
    seen: dict[int, Any] = {}
    for call in calls:
        if not _is_library(call.module):
            found.update(_in_code(call, seen))
        elif call.code.co_name in _SAMPLERS:
            found.add("generator")
        else:
            found.update(_in_module(call.module))
    return found


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _in_module(module: str) -> Iterator[Source]:
    if f"{module}.".startswith(_RANDOM_MODULES):
        yield "generator"
    if f"{module}.".startswith(_SIMULATING_MODULES):
        yield "simulation"


def _in_code(call: Call, seen: dict[int, Any]) -> Iterator[Source]:
    names = names_in(call.code)
    if names & _RANDOM_NAMES:
        yield "generator"
    values = [*call.arguments, *(call.namespace[name] for name in names & set(call.namespace))]
    modules = {value.__name__: value for value in values if isinstance(value, ModuleType)}
    if "run" in names and "tsverify" in {*names, *modules}:
        yield "simulation"
    for name, module in modules.items():
        if not _is_library(name):
            values += [vars(module)[each] for each in names & set(vars(module))]
    for value in values:
        yield from _in_value(value, seen)


def _in_value(value: Any, seen: dict[int, Any]) -> Iterator[Source]:
    """A helper that is compiled, or whose result is cached, makes no call that could be watched."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    if isinstance(value, ModuleType):
        yield from _in_module(value.__name__)
        return
    if isinstance(getattr(value, "__self__", value), _GENERATORS):
        yield "generator"
    value = inspect.unwrap(getattr(value, "py_func", value)) if callable(value) else value
    module = str(getattr(value, "__module__", None) or type(value).__module__)
    if _is_library(module):
        yield from _in_module(module)
    elif isinstance(value, FunctionType):
        shared = [*inspect.getclosurevars(value).nonlocals.values(), *(value.__defaults__ or ())]
        yield from _in_code(Call(value.__code__, value.__globals__, shared), seen)
    else:
        for attribute in list(getattr(value, "__dict__", {}).values()):
            yield from _in_value(attribute, seen)
