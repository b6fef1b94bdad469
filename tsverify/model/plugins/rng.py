"""The `rng` that a user's function gets: random(), normal(), gamma(shape) and beta(a, b)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numba.extending import overload_method

from tsverify.jit.beta import beta, log_gamma_draw
from tsverify.jit.elementary import exp
from tsverify.jit.kernels import inlined
from tsverify.jit.lanes import Lanes, all_lanes, broadcast, lane
from tsverify.jit.stream import Stream, normal, uniform
from tsverify.jit.structs import StructType


@dataclass
class LaneRng:
    """Each draw is a vector, for code that serves eight runs at once."""

    stream: Stream


@dataclass
class Rng:
    """Each draw is one number."""

    stream: Stream


@inlined
def _whole_vector(draws: Lanes) -> Lanes:
    return draws


@inlined
def _one_number(draws: Lanes) -> float:
    return lane(draws, 0)


@inlined
def _shape(value: Lanes) -> Lanes:
    shape = broadcast(value)
    if not all_lanes((shape > 0.0) & (shape < 1e300)):
        raise ValueError("rng.gamma and rng.beta need positive, finite shapes")
    return shape


def _hand_over(rng: StructType) -> Callable[..., Any]:
    return _whole_vector if rng.label == LaneRng.__name__ else _one_number


_method = {"jit_options": {"forceinline": True}, "strict": False}


@overload_method(StructType, "random", **_method)
def _random(rng: StructType) -> Any:
    result = _hand_over(rng)
    return lambda rng: result(uniform(rng.stream))


@overload_method(StructType, "normal", **_method)
def _normal(rng: StructType, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    result = _hand_over(rng)
    return lambda rng, loc=0.0, scale=1.0: loc + scale * result(normal(rng.stream))


@overload_method(StructType, "gamma", **_method)
def _gamma(rng: StructType, shape: Any) -> Any:
    result = _hand_over(rng)
    return lambda rng, shape: result(exp(log_gamma_draw(rng.stream, _shape(shape))))


@overload_method(StructType, "beta", **_method)
def _beta(rng: StructType, a: Any, b: Any) -> Any:
    result = _hand_over(rng)
    return lambda rng, a, b: result(beta(rng.stream, _shape(a), _shape(b)))
