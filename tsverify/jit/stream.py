"""Uniform and normal draws for a block of runs: a xoshiro256++ generator in each lane.

Draws are made in batches, which keeps the vector units busy. When a lane next reads depends on
the other lanes, but what it reads is always fresh, so the runs are independent.
"""

import hashlib
import math
from dataclasses import dataclass, field

import numpy as np

from tsverify.jit.arrays import LaneArray, bit_lanes, float_lanes
from tsverify.jit.elementary import log_of_reduced, reduce_for_log, sine_and_cosine
from tsverify.jit.kernels import inlined, keep_out_of_line, outlined
from tsverify.jit.lanes import Bits, Lanes, as_bits, as_floats, fma, to_floats, where

_BATCH = 64
_UNIFORMS, _NORMALS = 0, 1
_Generator = tuple[Bits, Bits, Bits, Bits]


@dataclass
class Stream:
    generator: LaneArray = field(default_factory=lambda: bit_lanes(4))
    uniforms: LaneArray = field(default_factory=lambda: float_lanes(_BATCH))
    normals: LaneArray = field(default_factory=lambda: float_lanes(_BATCH))
    unread: np.ndarray = field(default_factory=lambda: np.zeros(2, np.int64))

    def start(self, seed: int, block: int) -> None:
        digest = hashlib.shake_256(f"tsverify {seed} {block}".encode()).digest(
            self.generator.nbytes
        )
        self.generator[:] = np.frombuffer(digest, "<u8").reshape(self.generator.shape)
        self.unread[:] = 0


@inlined
def _rotate(bits: Bits, by: int) -> Bits:
    return (bits << by) | (bits >> (64 - by))


@inlined
def _next(generator: _Generator) -> tuple[Bits, _Generator]:
    """Blackman and Vigna's xoshiro256++: 64 random bits, and the generator's next state."""
    a, b, c, d = generator
    mixed_c, mixed_d = c ^ a, d ^ b
    following = (a ^ mixed_d, b ^ mixed_c, mixed_c ^ (b << 17), _rotate(mixed_d, 45))
    return _rotate(a + d, 23) + a, following


@inlined
def _open(stream: Stream) -> _Generator:
    return stream.generator[0], stream.generator[1], stream.generator[2], stream.generator[3]


@inlined
def _close(stream: Stream, generator: _Generator) -> None:
    stream.generator[0], stream.generator[1], stream.generator[2], stream.generator[3] = generator


@inlined
def _unit_interval(bits: Bits) -> Lanes:
    """The midpoint of one of 2⁵² equal cells of (0, 1), named by the high bits."""
    return as_floats((bits >> 12) | 0x3FF0000000000000) - (1.0 - 2.0**-53)


@inlined
def _on_circle(length: Lanes, bits: Bits) -> tuple[Lanes, Lanes]:
    """A uniform point of the circle: the high bits give an angle, the low two a quarter."""
    sine, cosine = sine_and_cosine((_unit_interval(bits) - 0.5) * (math.pi / 2))
    signed = as_floats(as_bits(length) ^ (bits << 63))
    swap = (bits & 2) != 0
    return signed * where(swap, sine, cosine), signed * where(swap, cosine, sine)


@outlined
def _refill_uniforms(stream: Stream) -> None:
    keep_out_of_line()
    generator = _open(stream)
    for k in range(_BATCH):
        bits, generator = _next(generator)
        stream.uniforms[k] = _unit_interval(bits)
    _close(stream, generator)
    stream.unread[_UNIFORMS] = _BATCH


@outlined
def _refill_normals(stream: Stream) -> None:
    """Box and Muller's method. It has no rejection, so no lane waits for another.

    The radius is √(−2 ln U), with U from all 64 bits so that the tail reaches past 9 deviations.
    It is built up in short passes. Each fits AVX2's 16 registers, and the processor can overlap
    its turns, where in one long pass each step would wait for the last.
    """
    keep_out_of_line()
    generator, rows = _open(stream), stream.normals
    for k in range(0, _BATCH, 2):
        bits, generator = _next(generator)
        rows[k] = fma(to_floats(bits), 2.0**-64, 2.0**-65)
    for k in range(0, _BATCH, 2):
        rows[k], rows[k + 1] = reduce_for_log(rows[k])
    for k in range(0, _BATCH, 2):
        rows[k] = -2.0 * log_of_reduced(rows[k], rows[k + 1])
    for k in range(0, _BATCH, 2):
        bits, generator = _next(generator)
        rows[k + 1] = as_floats(bits)
    _close(stream, generator)
    for k in range(0, _BATCH, 2):
        rows[k], rows[k + 1] = _on_circle(math.sqrt(rows[k]), as_bits(rows[k + 1]))


@inlined
def uniform(stream: Stream) -> Lanes:
    """Uniform on the open interval (0, 1)."""
    if stream.unread[_UNIFORMS] == 0:
        _refill_uniforms(stream)
    stream.unread[_UNIFORMS] -= 1
    return stream.uniforms[stream.unread[_UNIFORMS]]


@inlined
def normal(stream: Stream) -> Lanes:
    return normal_if(stream, True)


@inlined
def normal_if(stream: Stream, fresh: bool) -> Lanes:
    """A new normal draw if `fresh`, and otherwise the last one again, without a branch."""
    unread = stream.unread[_NORMALS] - fresh
    if unread < 0:
        _refill_normals(stream)
        unread = _BATCH - 1
    stream.unread[_NORMALS] = unread
    return stream.normals[unread]
