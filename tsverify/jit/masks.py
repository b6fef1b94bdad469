"""How a mask, one truth value for each lane, is held in registers.

AVX-512 has registers for masks, and LLVM's vectors of single bits fit them. AVX2 has none, and
LLVM then packs each mask into 16-bit lanes and unpacks it for every use, which costs more than
the arithmetic. So there a mask stays as wide as the numbers, with its value in their sign bits.
"""

import functools
from typing import Any

from llvmlite import binding, ir
from numba.core.registry import cpu_target

from tsverify.jit.emitting import call_llvm, repeat, shuffle

LANES = 8
BYTE = ir.IntType(LANES)  # a mask in memory, with bit k for lane k
_BITS, _WORDS, _DOUBLES = (
    ir.VectorType(t, LANES) for t in (ir.IntType(1), ir.IntType(64), ir.DoubleType())
)
_PROBE = "define <8 x i64> @f(<8 x i64> %x) { %y = add <8 x i64> %x, %x  ret <8 x i64> %y }"


@functools.cache
def in_sign_bits() -> bool:
    """Whether code is compiled for AVX2. LLVM is asked, since a processor's name can imply it."""
    context: Any = cpu_target.target_context
    return "%ymm" in context.codegen()._tm.emit_assembly(binding.parse_assembly(_PROBE))


def mask_type() -> Any:
    return _WORDS if in_sign_bits() else _BITS


def from_bits(builder: Any, bits: Any) -> Any:
    """The mask for a vector of single bits. The fence keeps LLVM from narrowing it again."""
    if not in_sign_bits():
        return bits
    wide = builder.bitcast(builder.sext(bits, _WORDS), _DOUBLES)
    return builder.bitcast(call_llvm(builder, f"llvm.arithmetic.fence.v{LANES}f64", wide), _WORDS)


def to_bits(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, mask.type(None)) if in_sign_bits() else mask


def from_byte(builder: Any, byte: Any) -> Any:
    if not in_sign_bits():
        return builder.bitcast(byte, _BITS)
    copies = builder.bitcast(repeat(builder, byte, 8 * LANES), _WORDS)
    return builder.shl(copies, _WORDS([63 - k for k in range(LANES)]))


def _halves(builder: Any, vector: Any) -> list[Any]:
    return [shuffle(builder, vector, vector, half) for half in (range(4), range(4, LANES))]


def _signs(builder: Any, half: Any) -> Any:
    return builder.zext(builder.bitcast(to_bits(builder, half), ir.IntType(4)), BYTE)


def to_byte(builder: Any, mask: Any) -> Any:
    if not in_sign_bits():
        return builder.bitcast(mask, BYTE)
    low, high = (_signs(builder, half) for half in _halves(builder, mask))
    return builder.or_(low, builder.shl(high, BYTE(4)))


def any_set(builder: Any, mask: Any) -> Any:
    if not in_sign_bits():
        return builder.icmp_unsigned("!=", to_byte(builder, mask), BYTE(0))
    return builder.icmp_unsigned(
        "!=", _signs(builder, builder.or_(*_halves(builder, mask))), BYTE(0)
    )


def all_set(builder: Any, mask: Any) -> Any:
    return builder.not_(any_set(builder, invert(builder, mask)))


def invert(builder: Any, mask: Any) -> Any:
    return builder.xor(mask, mask.type([-1] * LANES))


def select(builder: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Blends by name under AVX2: LLVM would make masked stores, which are slow on AMD's cores."""
    if not in_sign_bits():
        return builder.select(mask, yes, no)
    operands = (_halves(builder, builder.bitcast(x, _DOUBLES)) for x in (no, yes, mask))
    low, high = (
        call_llvm(builder, "llvm.x86.avx.blendv.pd.256", *x) for x in zip(*operands, strict=True)
    )
    return builder.bitcast(shuffle(builder, low, high, range(LANES)), yes.type)
