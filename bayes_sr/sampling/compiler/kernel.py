"""Write a PyTensor graph of scalars and vectors as a few plain loops, for `llvm` to translate.

PyTensor's own Numba backend makes a function and an array for every step of a graph. For models as small
as these, that overhead is most of a gradient's cost, and compiling it takes far longer than a fit. Our
models need only arithmetic, sums, indexing and the few `steps`, which fuse into one short function.

Code is laid out in stages. A stage computes its scalars, then runs one loop for each vector length. What
needs a whole vector, such as a sum or an indexed copy, belongs to the next stage.

Every number is held as a double. Where PyTensor's result is a boolean or an integer, a further step makes the
double equal to it. Single-precision arithmetic, as in `pt.log(2)`, is simply done more exactly.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.subtensor import indices_from_subtensor

from bayes_sr.sampling.compiler import native

_INFIX = {"Add": "+", "Mul": "*", "Sub": "-", "TrueDiv": "/", "Pow": "**", "AND": "and", "OR": "or"}
_INFIX |= {"LT": "<", "GT": ">", "LE": "<=", "GE": ">=", "EQ": "==", "NEQ": "!="}
_LOGICAL = {"AND", "OR", "Invert"}
_GIVE_BOOLEANS = _LOGICAL | {"LT", "GT", "LE", "GE", "EQ", "NEQ"}
_UNCHANGED = {"SpecifyShape", "DimShuffle", "ViewOp", "ScalarFromTensor", "TensorFromScalar"}
_TEMPLATES = {
    "Neg": "-{0}",
    "Abs": "abs({0})",
    "Sqr": "{0} * {0}",
    "Reciprocal": "1.0 / {0}",
    "Identity": "{0}",
    "Invert": "not {0}",
    "Switch": "{1} if {0} else {2}",
    "Maximum": "{0} if {0} >= {1} else {1}",
    "Minimum": "{0} if {0} <= {1} else {1}",
    "Sigmoid": "1.0 / (1.0 + exp(-{0}))",
    "Softplus": "({0} if {0} > 0.0 else 0.0) + log1p(exp(-abs({0})))",
    "GammaLn": "lgamma({0})",
    **{name: f"{name.lower()}({{0}})" for name in ("Exp", "Expm1", "Log", "Log1p", "Sqrt", "Tanh")},
}
_POWERS = {"(1.0)": "1.0 * {0}", "(2.0)": "{0} * {0}", "(-1.0)": "1.0 / {0}", "(-2.0)": "1.0 / ({0} * {0})"}
_BY_NUMPY = {_TEMPLATES[name]: name.lower() for name in ("Exp", "Expm1", "Log", "Log1p")}
_HANDING = dict.fromkeys(["HandedOn", "HandedBack"], ("total = total * {1}", "total += {0}"))
_HANDING["HandedThroughLinks"] = ("total += {0}", "total = total * {1} / (total + {1})")


@dataclass(frozen=True)
class Value:
    """A scalar, or a vector that is either in memory or a local variable of one loop."""

    code: str
    """For a vector in memory, `{}` stands for the index."""
    length: str | None = None
    stage: int = 0

    @property
    def local(self) -> bool:
        return self.length is not None and "{}" not in self.code


def in_memory(array: str, offset: object, length: object | None, stage: int = 0) -> Value:
    """The vector of this length that starts at `array[offset]`; with no length, the scalar there."""
    if length is None:
        return Value(f"{array}[{offset}]", None, stage)
    return Value(f"{array}[{offset} + {{}}]", str(length), stage)


class Kernel:
    """Collects the statements of one function. `inputs` says where the graph's inputs are in memory."""

    def __init__(self, inputs: Mapping[Variable, Value]) -> None:
        self.names: dict[str, object] = {}
        """The constants and C functions that the code needs."""
        self._values = dict(inputs)
        self._blocks: dict[tuple[int, str], list[str]] = defaultdict(list)
        self._seen: dict[object, Value] = {}
        self._copies: dict[Value, tuple[Value, Value]] = {}
        self._room: dict[Value, str] = {}
        """The vectors in scratch memory, and where each starts."""
        self._count = 0

    def write(self, variable: Variable, array: str, offset: int) -> None:
        """Compute a variable into `array`, from `offset` on."""
        value = self._value(variable)
        place = f"{array}[{offset}{' + i' if value.length else ''}]"
        self._emit(value.stage, value.length, f"{place} = {value.code.format('i')}")

    def lines(self) -> list[str]:
        """The function's body."""
        lines = ["at0 = 0", *(f"at{n + 1} = at{n} + {v.length}" for n, v in enumerate(self._room))]
        lines.append(f"room = allocate(at{len(self._room)} + 1)")
        for (_, length), block in sorted(self._blocks.items()):
            if length:
                lines.append(f"for i in range({length}):")
                lines += [f"    {line}" for line in block]
            else:
                lines += block
        return [*lines, "free(room)"]

    def _emit(self, stage: int, length: str | None, line: str) -> None:
        """Add a line to a stage: to its loop of this length, or with no length to its scalars."""
        self._blocks[stage, length or ""].append(line)

    def _name(self, value: object = None) -> str:
        """A new name: for a local variable, or for the constant or C function given."""
        self._count += 1
        if value is not None:
            self.names[f"v{self._count}"] = value
        return f"v{self._count}"

    def _reserve(self, length: str, stage: int) -> Value:
        """A new vector in scratch memory, which can be read from this stage on."""
        place = f"at{len(self._room)}"
        vector = in_memory("room", place, length, stage)
        self._room[vector] = place
        return vector

    def _stored(self, value: Value) -> Value:
        """The vector in memory, where later loops can read it."""
        if not value.local:
            return value
        if value not in self._seen:
            self._seen[value] = self._reserve(str(value.length), value.stage + 1)
            self._emit(value.stage, value.length, f"{self._seen[value].code.format('i')} = {value.code}")
        return self._seen[value]

    def _together(self, values: list[Value], length: str | None = None) -> tuple[int, str | None, list[str]]:
        """The first block that can use all these values, and their code in it."""
        length = min((v.length for v in values if v.length), default=length)
        values = [self._stored(v) if v.length not in (None, length) else v for v in values]
        stage = max(v.stage for v in values)
        return stage, length, [(self._stored(v) if v.stage < stage else v).code.format("i") for v in values]

    def _compute(self, template: str, values: list[Value], length: str | None = None) -> Value:
        """The result of the template with these values in its slots. No work is written twice."""
        key = (template, tuple(values), length)
        indices = {self._copies.get(v, (None, None))[1] for v in values if v.length}
        if len(indices) == 1 and (index := indices.pop()) and "[" not in template:
            # A function of each stock's values, copied out to its rows, need be computed only once a stock.
            return self._copy(self._compute(template, [self._copies.get(v, (v,))[0] for v in values]), index)
        if key in self._seen:
            return self._seen[key]
        if template in _BY_NUMPY and values[0].length and (loop := native.numpy_loop(_BY_NUMPY[template])):
            self._seen[key] = self._apply(loop, values[0])
        else:
            stage, length, codes = self._together(values, length)
            self._seen[key] = Value(self._name(), length, stage)
            self._emit(stage, length, f"{self._seen[key].code} = {template.format(*codes)}")
        return self._seen[key]

    def _apply(self, loop: object, vector: Value) -> Value:
        """One of NumPy's loops on a whole vector, from one place in scratch memory to another."""
        in_room = vector.local or vector in self._room
        source = self._stored(vector if in_room else self._compute("{0}", [vector]))
        target = self._reserve(str(source.length), source.stage)
        places = f"{self._room[source]}, {self._room[target]}"
        self._emit(source.stage, None, f"{self._name(loop)}(room, {places}, {source.length})")
        return target

    def _value(self, variable: Variable) -> Value:
        """Write whatever steps the variable still needs, and return where its value is."""
        pending = [variable]
        while pending:  # A loop, because long chains of arithmetic would exhaust Python's recursion.
            top = pending.pop()
            if top in self._values:
                continue
            if isinstance(top, Constant):
                self._values[top] = self._constant(np.asarray(top.data))
                continue
            node = top.owner
            # A model's own priors keep its parameters valid, so their checks are left out.
            passes = isinstance(node.op, CheckAndRaise) or type(node.op).__name__ in _UNCHANGED
            needed = node.inputs[:1] if passes else node.inputs
            if missing := [v for v in needed if v not in self._values]:
                pending += [top, *missing]
            else:
                values = [self._values[v] for v in needed]
                self._values[top] = values[0] if passes else self._operation(node)(node, *values)
        return self._values[variable]

    def _constant(self, data: np.ndarray) -> Value:
        if data.size == 1:
            number = float(data.item())
            return Value(f"({number!r})" if math.isfinite(number) else self._name(number))
        key = np.array(data, dtype=float).tobytes()
        if key not in self._seen:
            self._seen[key] = in_memory(self._name(np.array(data, dtype=float)), 0, len(data))
        return self._seen[key]

    def _operation(self, node: Apply) -> Callable[..., Value]:
        operations: dict[str, Callable[..., Value]] = {
            "Elemwise": self._elementwise,
            "Sum": self._sum,
            "MatrixProduct": self._product,
            **dict.fromkeys(_HANDING, self._handing),
            "Shape": self._length,
            "Shape_i": self._length,
            "Alloc": lambda node, value, size: self._fill(value, size.code.strip("()").removesuffix(".0")),
            "MakeVector": lambda node, value: value,
            "Subtensor": self._index,
            "AdvancedSubtensor": self._index,
            "AdvancedSubtensor1": self._index,
            "IncSubtensor": self._scatter,
            "AdvancedIncSubtensor": self._scatter,
            "AdvancedIncSubtensor1": self._scatter,
        }
        if type(node.op).__name__ not in operations or any(out.ndim > 1 for out in node.outputs):
            raise NotImplementedError(f"The kernel writer does not know {node.op}.")
        return operations[type(node.op).__name__]

    def _elementwise(self, node: Apply, *values: Value) -> Value:
        """One step on each element, with the result that PyTensor's type for it implies."""
        kind = type(node.op.scalar_op).__name__.removeprefix("Scalar")
        dtype = np.dtype(node.outputs[0].dtype)
        if dtype.kind not in "bif" or (kind in _LOGICAL and dtype.kind != "b"):
            raise NotImplementedError(f"The kernel writer does not know {node.op} on {dtype}.")
        if kind == "Cast":
            result = self._cast(values[0], np.dtype(node.inputs[0].dtype), dtype)
        else:
            result = self._arithmetic(node, kind, *values)
        if dtype.kind == "b" and kind not in _GIVE_BOOLEANS:
            return self._compute("{0} != 0.0", [result])  # So True + True is True.
        if dtype.kind == "i" and dtype != np.int64:
            # Short integers wrap round: in 8 bits, 127 + 1 is -128.
            span = 2.0 ** (8 * dtype.itemsize)
            return self._compute(f"{{0}} - {span} * floor({{0}} / {span} + 0.5)", [result])
        return result

    def _cast(self, value: Value, source: np.dtype, target: np.dtype) -> Value:
        if source.kind == "f" and target.kind == "i":
            return self._compute("trunc({0})", [value])
        if target.kind == "f" and not np.can_cast(source, target):
            raise NotImplementedError(f"The kernel writer does not round {source} to {target}.")
        return self._compute("1.0 * {0}", [value])

    def _arithmetic(self, node: Apply, kind: str, *values: Value) -> Value:
        inner = node.op.scalar_op
        slots = [f"{{{slot}}}" for slot in range(len(values))]
        if kind == "Second":
            return self._fill(values[1], values[0].length)
        if kind == "Pow" and values[1].code in _POWERS:
            return self._compute(_POWERS[values[1].code], [values[0]])
        if kind == "Pow" and node.inputs[1].dtype.startswith("int"):
            return self._compute("(1.0 * {0}) ** int({1})", list(values))
        if kind in _INFIX:
            return self._compute(f" {_INFIX[kind]} ".join(slots), list(values))
        if kind in _TEMPLATES:
            return self._compute(_TEMPLATES[kind], list(values))
        twin, count, _ = getattr(inner, "nfunc_spec", None) or ("", 0, 0)
        if (
            count == 1
            and type(inner).__module__.startswith("pytensor.")
            and (loop := native.numpy_loop(twin))
        ):
            found = self._apply(
                loop, values[0] if values[0].length else self._compute("{0}", [values[0]], "1")
            )
            return found if values[0].length else Value(found.code.format(0), None, found.stage)
        function = self._name(native.by_numba(inner, len(values)))
        return self._compute(f"{function}({', '.join(slots)})", list(values))

    def _length(self, node: Apply, vector: Value) -> Value:
        return Value(vector.length or "1")

    def _fill(self, value: Value, length: str | None) -> Value:
        return value if value.length or length in (None, "1") else self._compute("{0}", [value], length)

    def _sum(self, node: Apply, vector: Value) -> Value:
        if vector.length is None or node.op.axis == ():
            return vector
        if ("sum", vector) not in self._seen:
            total = self._seen["sum", vector] = Value(self._name(), None, vector.stage + 1)
            self._emit(vector.stage, None, f"{total.code} = 0.0")
            self._emit(vector.stage, vector.length, f"{total.code} += {vector.code.format('i')}")
        return self._seen["sum", vector]

    def _product(self, node: Apply, matrix: Value, transpose: Value, vector: Value) -> Value:
        source = self._stored(vector)
        size = str(source.length)
        target = self._reserve(size, source.stage)
        term = f"{matrix.code.format(f'i * {size} + j')} * {source.code.format('j')}"
        for line in (
            f"for i in range({size}):",
            "    total = 0.0",
            f"    for j in range({size}):",
            f"        total += {term}",
            f"    {target.code.format('i')} = total",
        ):
            self._emit(source.stage, None, line)
        return target

    def _handing(self, node: Apply, *vectors: Value) -> Value:
        kind = type(node.op).__name__
        sources = [self._stored(vector) for vector in vectors]
        stage = max(source.stage for source in sources)
        size = str(sources[0].length)
        target = self._reserve(size, stage)
        place = f"({size} - 1 - i)" if kind == "HandedBack" else "i"
        codes = [source.code.format(place) for source in sources]
        body = [f"{target.code.format(place)} = total", *(line.format(*codes) for line in _HANDING[kind])]
        for line in ("total = 0.0", f"for i in range({size}):", *(f"    {line}" for line in body)):
            self._emit(stage, None, line)
        return target

    def _positions(self, node: Apply, vector: Value, indices: tuple[Value, ...]) -> Value:
        """What a node indexes with. PyTensor turns evenly spaced constant positions into a slice."""
        if not any(isinstance(entry, slice) for entry in getattr(node.op, "idx_list", ())):
            return indices[0]
        ends = [int(end.data) for end in node.inputs[len(node.inputs) - len(indices) :]]
        (cut,) = indices_from_subtensor(ends, node.op.idx_list)
        length = vector.length or "1"  # A data container's is not known yet, but the slice's end is.
        return self._constant(np.arange(int(length) if length.isdigit() else int(cut.stop))[cut])

    def _index(self, node: Apply, vector: Value, *indices: Value) -> Value:
        index = self._positions(node, vector, indices)
        return self._copy(vector, index) if vector.length else self._fill(vector, index.length)

    def _copy(self, vector: Value, index: Value) -> Value:
        """The vector's elements at `index`."""
        source = self._stored(vector)
        copied = self._compute(source.code.format("int({0})"), [index, Value("0", None, source.stage)])
        if index.length and index.length != vector.length and str(vector.length).isdigit():
            self._copies[copied] = vector, index
        return copied

    def _scatter(self, node: Apply, start: Value, added: Value, *indices: Value) -> Value:
        """start, with each of `added` added at its index: the gradient of indexing, and sums by group."""
        if node.op.set_instead_of_inc:
            raise NotImplementedError("The kernel writer does not know assignment at an index.")
        # In a loop of its own, because it would keep any other work from being vectorised.
        parts = [self._stored(added), self._stored(self._positions(node, start, indices))]
        stage, length, (amount, place) = self._together(parts)
        totals = self._reserve(start.length or "1", stage + 1)
        own_loop = f"{length} + 0" if length else None
        self._emit(stage, own_loop, f"{totals.code.format(f'int({place})')} += {amount}")
        return self._compute(
            "{0} + {1}", [start, totals if start.length else Value(totals.code.format(0), None, stage + 1)]
        )
