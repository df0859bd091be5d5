"""Formulas: functions without branches that kernels call, and that cost numba next to nothing to compile.

numba spends most of its time on reading bytecode and inferring types, and on each function as such. A formula is
instead run once, as plain Python, on stand-ins that write down the machine instructions. Its arguments are numbers,
contiguous arrays and tuples, and its result has the annotated type. Python's loops in it are unrolled, and
`where` takes the place of `if`. A double may serve as an index or an integer result. Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import as_numba_type, lower_builtin

from pqraaa.kernels.vector import Vector, doubles, spread

_Function = TypeVar("_Function", bound=Callable[..., Any])
LANES = 8
_DOUBLE, _INTEGER, _VECTOR = ir.DoubleType(), ir.IntType(64), doubles(LANES)


class Lanes(float):
    """The annotation for LANES doubles, which a formula treats as one number."""


as_numba_type.register(Lanes, Vector(LANES))


def _value(number: Any) -> Any:
    if isinstance(number, _Number):
        return number.value
    return _INTEGER(number) if isinstance(number, int) else _DOUBLE(number)


def _cast(builder: Any, number: Any, kind: Any) -> Any:
    value = _value(number)
    if value.type == kind:
        return value
    if kind == _VECTOR:
        return spread(builder, _cast(builder, number, _DOUBLE), LANES)
    return builder.sitofp(value, kind) if kind == _DOUBLE else builder.fptosi(value, kind)


def _alike(builder: Any, *numbers: Any) -> list[Any]:
    """Return the numbers' values, all as vectors or doubles if one is."""
    kinds = [_value(number).type for number in numbers]
    kind = next(kind for kind in (_VECTOR, _DOUBLE, kinds[0]) if kind in kinds)
    return [_cast(builder, number, kind) for number in numbers]


def _operator(on_doubles: str, on_integers: str, *relation: str, reflected: bool = False) -> Any:
    def apply(self: "_Number", other: Any) -> "_Number":
        a, b = _alike(self.builder, *((other, self) if reflected else (self, other)))
        instruction = getattr(self.builder, on_doubles if a.type in (_DOUBLE, _VECTOR) else on_integers)
        return _Number(self.builder, instruction(*relation, a, b))

    return apply


class _Number:
    """Stands for a double, an integer, a truth value, or LANES doubles."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", reflected=True)
    __truediv__, __rtruediv__ = _operator("fdiv", ""), _operator("fdiv", "", reflected=True)
    __lt__, __le__, __gt__, __ge__ = (_operator("fcmp_ordered", "icmp_signed", how) for how in ("<", "<=", ">", ">="))
    __floordiv__ = _operator("", "sdiv")  # of integers that are not negative
    __and__, __or__ = _operator("", "and_"), _operator("", "or_")

    def __neg__(self) -> "_Number":
        return self * -1

    def __abs__(self) -> "_Number":
        return self.call("llvm.fabs")

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a number; use `where`")

    def __eq__(self, other: object) -> bool:
        raise TypeError("a formula compares with <, <=, > and >= only")

    def call(self, name: str) -> "_Number":
        kind = self.value.type
        name += f".v{LANES}f64" if kind == _VECTOR else ".f64"
        function = cgutils.get_or_insert_function(self.builder.module, ir.FunctionType(kind, [kind]), name)
        return _Number(self.builder, self.builder.call(function, [self.value]))


class _Array:
    """Stands for an array in C order."""

    def __init__(self, builder: Any, array: Any) -> None:
        self._builder, self._data, self._shape = builder, array.data, cgutils.unpack_tuple(builder, array.shape)

    def _address(self, index: Any) -> Any:
        builder = self._builder
        flat, *others = (_cast(builder, k, _INTEGER) for k in (index if isinstance(index, tuple) else (index,)))
        for length, position in zip(self._shape[1:], others, strict=True):
            flat = builder.add(builder.mul(flat, length), position)
        return builder.gep(self._data, [flat])

    def __getitem__(self, index: Any) -> _Number:
        return _Number(self._builder, self._builder.load(self._address(index)))

    def __setitem__(self, index: Any, number: Any) -> None:
        self._builder.store(_cast(self._builder, number, self._data.type.pointee), self._address(index))

    def _vector(self, index: Any) -> Any:
        return self._builder.bitcast(self._address(index), _VECTOR.as_pointer())


def read_lanes(array: Any, index: Any) -> Any:
    """Return LANES doubles from this element on, as one number, within a formula."""
    return _Number(array._builder, array._builder.load(array._vector(index), align=8))


def write_lanes(array: Any, index: Any, number: Any) -> None:
    """Write LANES doubles from this element on, within a formula."""
    array._builder.store(_cast(array._builder, number, _VECTOR), array._vector(index), align=8)


def in_lanes(numbers: Any) -> Any:
    """Return up to LANES doubles, and zeros after them, as one number, within a formula."""
    builder, vector = numbers[0].builder, _VECTOR(None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, _value(number), _INTEGER(lane))
    return _Number(builder, vector)


def in_any_lane(condition: Any) -> Any:
    """Whether a comparison of LANES doubles holds for one of them, within a formula."""
    builder, bits = condition.builder, ir.IntType(LANES)
    return _Number(builder, builder.icmp_unsigned("!=", builder.bitcast(condition.value, bits), bits(0)))


def sqrt(number: Any) -> Any:
    """The square root, within a formula."""
    return number.call("llvm.sqrt")


def where(condition: Any, yes: Any, no: Any) -> Any:
    """Choose between two numbers, or two tuples of them, within a formula."""
    if isinstance(yes, tuple):
        return tuple(where(condition, *both) for both in zip(yes, no, strict=True))
    builder, by_lane = condition.builder, isinstance(condition.value.type, ir.VectorType)
    choices = [_cast(builder, number, _VECTOR) for number in (yes, no)] if by_lane else _alike(builder, yes, no)
    return _Number(builder, builder.select(condition.value, *choices))


def larger(a: Any, b: Any) -> Any:
    """The larger of two numbers, within a formula."""
    return where(a > b, a, b)


def _stand_in(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        items = [_stand_in(context, builder, item, builder.extract_value(value, k)) for k, item in enumerate(kind)]
        return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else tuple(items)
    if isinstance(kind, types.Array):
        assert kind.layout == "C"
        return _Array(builder, context.make_array(kind)(context, builder, value))
    return _Number(builder, value)


def _result(context: Any, builder: Any, kind: Any, result: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        items = [_result(context, builder, *both) for both in zip(kind, result, strict=True)]
        return context.make_tuple(builder, kind, items)
    return context.get_dummy_value() if result is None else _cast(builder, result, context.get_value_type(kind))


def formula(function: _Function) -> _Function:
    """Let kernels call this function. Other formulas can call it anyway."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, keywords: Any) -> Any:
            return as_numba_type(get_type_hints(function)["return"])(*map(types.unliteral, args))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stand_ins = (_stand_in(context, builder, *both) for both in zip(signature.args, args, strict=True))
        return _result(context, builder, signature.return_type, function(*stand_ins))

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(emit)
    return function
