"""Sixteen numbers that compiled code treats as one: a Numba type over LLVM's portable vectors.

LLVM's automatic vectoriser gives up on loops over classes nested in loops over curves, and cannot keep a block of a
matrix product in registers. Kernels written on lanes get AVX-512, AVX2 or NEON instructions, whichever the machine has.
Lanes support arithmetic and comparisons, among themselves and with scalars, and keep their own precision.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes: TypeAlias = Any
_FLAGS = ("contract", "nsz")
# An intrinsic is defined on types and called on values, so its own signature says nothing about its calls.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class LanesType(types.Type):
    """`width` numbers of one type. A width of 1 is a plain scalar, so that scalar code can share the functions."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")

    def llvm(self, integer: bool = False) -> Any:
        if self.dtype == types.boolean:
            element = ir.IntType(1)
        elif integer:
            element = ir.IntType(self.dtype.bitwidth)
        else:
            element = ir.FloatType() if self.dtype == types.float32 else ir.DoubleType()
        return element if self.width == 1 else ir.VectorType(element, self.width)

    def constant(self, value: float, integer: bool = False) -> Any:
        return ir.Constant(self.llvm(integer), value if self.width == 1 else [value] * self.width)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.llvm())


def _spread(context: Any, builder: Any, value: Any, source: Any, kind: LanesType) -> Any:
    if isinstance(source, LanesType):
        return value
    scalar = context.cast(builder, value, source, kind.dtype)
    if kind.width == 1:
        return scalar
    first = builder.insert_element(ir.Constant(kind.llvm(), ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), kind.width), None))


def _common(*kinds: Any) -> LanesType | None:
    """The one lanes type among operands that are otherwise scalars."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return next(iter(found)) if len(found) == 1 and isinstance(next(iter(found)), LanesType) else None


def _call(builder: Any, name: str, kind: LanesType, result: Any, *arguments: Any, flags: tuple[str, ...] = ()) -> Any:
    suffix = f"v{kind.width}" * (kind.width > 1) + f"f{kind.dtype.bitwidth}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments, fastmath=flags)


def _define_binary(function: Any, emit: Callable[[Any, Any, Any], Any], compares: bool = False) -> None:
    def infer(left: Any, right: Any) -> LanesType | None:
        kind = _common(left, right)
        return LanesType(types.boolean, kind.width) if kind and compares else kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind: Any = _common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, value, source, kind) for value, source in pairs))

    type_callable(function)(lambda _: infer)
    for operands in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *operands)(lower)


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=_FLAGS)


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _extreme(symbol: str) -> Callable[[Any, Any, Any], Any]:
    # A NaN on the left is kept, so clipping never hides one.
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, right, left), right, left)


def maximum(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError("lanes exist only in compiled code")


def minimum(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError("lanes exist only in compiled code")


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_binary(getattr(operator, _name), _arithmetic(_instruction))
    _define_binary(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_binary(getattr(operator, _name), _comparison(_symbol), compares=True)
_define_binary(maximum, _extreme(">"))
_define_binary(minimum, _extreme("<"))


def _unary(name: str) -> Any:
    def typer(_: Any, x: Any) -> Any:
        return x(x), lambda _, builder, __, values: _call(builder, name, x, x.llvm(), *values)

    return intrinsic(typer)


magnitude, square_root, nearest_integer = _unary("fabs"), _unary("sqrt"), _unary("rint")


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    kind: Any = _common(chosen, other)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = _spread(context, builder, values[1], chosen, kind)
        return builder.select(values[0], first, _spread(context, builder, values[2], other, kind))

    return kind(mask, chosen, other), lower


@intrinsic
def filled(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, at the precision of `like`, which is lanes or an array."""
    kind = like if isinstance(like, LanesType) else LanesType(like.dtype)
    return kind(like, value), lambda context, builder, _, values: _spread(context, builder, values[1], value, kind)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    index = [context.cast(builder, value, source, types.intp) for value, source in pairs]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, LanesType(kind.dtype).llvm().as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The sixteen numbers of a C-contiguous array that start at a tuple index. Bounds are not checked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return LanesType(array.dtype)(array, index), lower


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, index, value), lower) if value == LanesType(array.dtype) else None


@intrinsic
def total(_: Any, x: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        zero = context.get_constant(x.dtype, -0.0)
        return _call(builder, "vector.reduce.fadd", x, zero.type, zero, values[0], flags=("reassoc",))

    return x.dtype(x), lower


def _extreme_lane(name: str) -> Any:
    """The greatest or least of lanes that hold no NaN, as a scalar."""

    def typer(_: Any, x: Any) -> Any:
        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            scalar = context.get_value_type(x.dtype)
            return _call(builder, f"vector.reduce.{name}", x, scalar, values[0], flags=("nnan", "nsz"))

        return x.dtype(x), lower

    return intrinsic(typer)


greatest, least = _extreme_lane("fmax"), _extreme_lane("fmin")


@intrinsic
def by_precision(_: Any, x: Any, single: Any, double: Any) -> Any:
    """`single` or `double`, chosen at compile time by the precision of `x`."""
    choice = 1 if x.dtype == types.float32 else 2

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[choice]

    return (x, single, double)[choice](x, single, double), lower


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Σ cᵢxⁱ for a tuple c. Even and odd powers form two chains, which the processor overlaps."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        terms = [_spread(context, builder, c, types.float64, x) for c in cgutils.unpack_tuple(builder, values[1])]
        square = builder.fmul(values[0], values[0])

        def horner(chain: list[Any], at: Any) -> Any:
            result = chain[-1]
            for term in reversed(chain[:-1]):
                result = builder.fadd(builder.fmul(result, at, flags=_FLAGS), term, flags=_FLAGS)
            return result

        return horner([horner(terms[0::2], square), horner(terms[1::2], square)], values[0])

    return x(x, coefficients), lower


def _exponent_field(kind: LanesType) -> tuple[int, int]:
    """The bits below the exponent in an IEEE 754 number, and the exponent's bias."""
    return (23, 127) if kind.dtype == types.float32 else (52, 1023)


@intrinsic
def power_of_two(_: Any, n: Any) -> Any:
    """2ⁿ for whole numbers within the range of normal exponents."""
    shift, bias = _exponent_field(n)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        # Adding 2^shift leaves the whole number in the low bits.
        bits = builder.bitcast(builder.fadd(values[0], n.constant(2.0**shift + bias)), n.llvm(True))
        return builder.bitcast(builder.shl(bits, n.constant(shift, True)), n.llvm())

    return n(n), lower


@intrinsic
def binary_exponent(_: Any, x: Any) -> Any:
    """⌊log₂ x⌋ for positive normal numbers."""
    shift, bias = _exponent_field(x)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        field = builder.lshr(builder.bitcast(values[0], x.llvm(True)), x.constant(shift, True))
        bits = builder.or_(field, builder.bitcast(x.constant(2.0**shift), x.llvm(True)))
        return builder.fsub(builder.bitcast(bits, x.llvm()), x.constant(2.0**shift + bias))

    return x(x), lower


@intrinsic
def one_lane(_: Any, scalar: Any) -> Any:
    return LanesType(scalar, 1)(scalar), lambda context, builder, _, values: values[0]


@intrinsic
def as_scalar(_: Any, lane: Any) -> Any:
    return lane.dtype(lane), lambda context, builder, _, values: values[0]
