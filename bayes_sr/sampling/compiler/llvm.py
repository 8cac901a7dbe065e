"""Translate a kernel's lines into LLVM's own language.

The lines are the small part of Python that `kernel` writes: assignments, counted loops, and arithmetic on
numbers and on arrays of doubles. Numba would compile them to the same effect, but it takes ten times as long,
and its machine code cannot be loaded without it.
"""

import ast
import re
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_sr.sampling.compiler.native import Loop, Scalar

_FLOAT = "double"
_INT = "i64"
_FLAG = "i1"
_ARRAY = "double*"
_LOOSE = "arcp reassoc contract nsz"
"""These let divisions leave the loops and sums be vectorised; NaN and inf keep their meaning."""
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
_COMPARISONS = {ast.Lt: "olt", ast.Gt: "ogt", ast.LtE: "ole", ast.GtE: "oge", ast.Eq: "oeq", ast.NotEq: "une"}
_FUNCTIONS = {name: f"llvm.{name}.f64" for name in ("exp", "log", "sqrt", "floor", "trunc")}
_FUNCTIONS |= {"abs": "llvm.fabs.f64"}
_FUNCTIONS |= {name: name for name in ("expm1", "log1p", "tanh", "lgamma")}
_PRELUDE = "".join(
    f"declare double @{name}(double) nounwind readnone willreturn\n" for name in _FUNCTIONS.values()
)
_PRELUDE += """
declare double @llvm.pow.f64(double, double)
declare noalias i8* @calloc(i64, i64)
declare void @free(i8*)

define internal double @whole_power(double %x, i64 %n) {
start:
  %negative = icmp slt i64 %n, 0
  %minus = sub i64 0, %n
  %size = select i1 %negative, i64 %minus, i64 %n
  br label %step
step:
  %left = phi i64 [%size, %start], [%half, %step]
  %base = phi double [%x, %start], [%square, %step]
  %before = phi double [1.0, %start], [%after, %step]
  %odd = trunc i64 %left to i1
  %product = fmul double %before, %base
  %after = select i1 %odd, double %product, double %before
  %square = fmul double %base, %base
  %half = lshr i64 %left, 1
  %more = icmp ne i64 %half, 0
  br i1 %more, label %step, label %end
end:
  br i1 %negative, label %invert, label %plain
invert:
  %inverse = fdiv double 1.0, %after
  ret double %inverse
plain:
  ret double %after
}

define internal void @strided(
  i64 %loop, i64 %context, i64 %auxiliary, double* %from, double* %to, i64 %n
) noinline {
  %arrays = alloca double*, i32 2
  %length = alloca i64
  %strides = alloca i64, i32 2
  %second = getelementptr double*, double** %arrays, i32 1
  %other = getelementptr i64, i64* %strides, i32 1
  store double* %from, double** %arrays
  store double* %to, double** %second
  store i64 %n, i64* %length
  store i64 8, i64* %strides
  store i64 8, i64* %other
  %function = inttoptr i64 %loop to i32 (i64, double**, i64*, i64*, i64)*
  call i32 %function(i64 %context, double** %arrays, i64* %length, i64* %strides, i64 %auxiliary)
  ret void
}
"""


class _Term(NamedTuple):
    kind: str
    code: str

    def __str__(self) -> str:
        return f"{self.kind} {self.code}"


def _number(value: float) -> _Term:
    if isinstance(value, int):
        return _Term(_INT, str(value))
    return _Term(_FLOAT, f"0x{struct.pack('>d', value).hex()}")


class Module:
    """Functions that return an integer, with the constants and the addresses that they use."""

    def __init__(self) -> None:
        self.links: list[Loop | Scalar] = []
        """The C functions that are called. Each has three places in the array `links`, filled on loading."""
        self._lines: list[str] = []
        self._constants: list[str] = []
        self._arrays: dict[str, int] = {}

    def __str__(self) -> str:
        # Each array has a type of its own, so that LLVM knows that no two overlap.
        types = [
            f'!{n} = !{{!{n + 1}, !{n + 1}, i64 0}}\n!{n + 1} = !{{!"{name}", !0, i64 0}}'
            for name, n in self._arrays.items()
        ]
        places = f"[{3 * len(self.links) + 1} x i64]"
        code = "\n".join([_PRELUDE, *self._constants, *self._lines, '!0 = !{!"arrays"}', *types])
        return f"@links = global {places} zeroinitializer\n{code.replace('PLACES', places)}"

    def add(
        self,
        name: str,
        sizes: Sequence[str],
        arrays: Sequence[str],
        lines: Sequence[str],
        names: Mapping[str, object],
    ) -> None:
        """Add a function of the integers `sizes` and then `arrays`, and whose body is `lines`.

        names: the constants and C functions that the lines refer to.
        """
        tree = ast.parse("\n".join(lines))
        self._names = names
        self._terms = {n: _Term(_INT, f"%{n}") for n in sizes}
        self._terms |= {n: _Term(_ARRAY, f"%{n}") for n in arrays}
        self._lines.append(f"define i64 @{name}({', '.join(map(str, self._terms.values()))}) {{")
        sums = [node.target for node in ast.walk(tree) if isinstance(node, ast.AugAssign)]
        self._cells = {n.id: self._do(_ARRAY, "alloca double") for n in sums if isinstance(n, ast.Name)}
        self._counter = {n: self._do("i64*", "alloca i64") for n in "ij"}
        for statement in tree.body:
            self._statement(statement)
        self._lines.append("}")

    def _do(self, kind: str, instruction: str) -> _Term:
        """Add an instruction, and return its result, which is of this kind."""
        self._lines.append(f"%t{len(self._lines)} = {instruction}")
        return _Term(kind, f"%t{len(self._lines) - 1}")

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) if name not in self._cells:
                term = self._terms[name] = self._term(node.value)
                if re.fullmatch(r"at\d+", name):
                    # An empty instruction hides how each place follows from the last. LLVM would spend many
                    # seconds on ways to exploit that.
                    self._terms[name] = self._do(_INT, f'call i64 asm "", "=r,0"({term}) nounwind readnone')
            case ast.Assign(targets=[target]):
                self._store(self._as(_FLOAT, node.value), target)
            case ast.AugAssign(op=ast.Add()):
                self._store(self._term(ast.BinOp(node.target, node.op, node.value)), node.target)
            case ast.For(target=ast.Name(id=name), iter=ast.Call(args=[length])):
                self._loop(name, self._as(_INT, length), node.body)
            case ast.Return(value=ast.expr() as value):
                self._lines.append(f"ret {self._as(_INT, value)}")
            case ast.Expr(value=ast.Call(func=ast.Name(id="free"), args=[room])):
                self._lines.append(
                    f"call void @free({self._do('i8*', f'bitcast {self._term(room)} to i8*')})"
                )
            case ast.Expr(value=ast.Call(func=ast.Name(id=name), args=[room, source, target, length])):
                ends = [self._place(ast.Subscript(room, end))[0] for end in (source, target)]
                arguments = [*(self._link(name, part) for part in range(3)), *ends, self._as(_INT, length)]
                self._lines.append(f"call void @strided({', '.join(map(str, arguments))})")
            case _:
                raise NotImplementedError(f"The translator does not know {ast.unparse(node)}.")

    def _loop(self, name: str, length: _Term, body: Sequence[ast.stmt]) -> None:
        label = f"loop{len(self._lines)}"
        counter = self._counter[name]
        self._lines += [f"store i64 0, {counter}", f"br label %{label}", f"{label}:"]
        index = self._terms[name] = self._do(_INT, f"load i64, {counter}")
        more = self._do(_FLAG, f"icmp slt {index}, {length.code}")
        self._lines += [f"br {more}, label %{label}.body, label %{label}.end", f"{label}.body:"]
        for statement in body:
            self._statement(statement)
        following = self._do(_INT, f"add nsw {index}, 1")
        self._lines += [f"store {following}, {counter}", f"br label %{label}", f"{label}.end:"]

    def _place(self, node: ast.expr) -> tuple[_Term, str]:
        """The address of a sum or of an array's element, and the tag that says which array that is."""
        if isinstance(node, ast.Name):
            return self._cells[node.id], ""
        assert isinstance(node, ast.Subscript) and isinstance(node.value, ast.Name)
        first = node.slice.left if isinstance(node.slice, ast.BinOp) else node.slice
        array = ast.unparse(first) if node.value.id == "room" else node.value.id
        address = f"getelementptr inbounds double, {self._term(node.value)}, {self._as(_INT, node.slice)}"
        tag = self._arrays.setdefault(array, 2 * len(self._arrays) + 1)
        return self._do(_ARRAY, address), f", !tbaa !{tag}"

    def _store(self, value: _Term, target: ast.expr) -> None:
        address, tag = self._place(target)
        self._lines.append(f"store {value}, {address}{tag}")

    def _link(self, name: str, part: int) -> _Term:
        function = self._names[name]
        assert isinstance(function, Loop | Scalar)
        if function not in self.links:
            self.links.append(function)
        place = 3 * self.links.index(function) + part
        return self._do(_INT, f"load i64, i64* getelementptr (PLACES, PLACES* @links, i64 0, i64 {place})")

    def _named(self, name: str) -> _Term:
        if name not in self._terms:
            value = self._names[name]
            if isinstance(value, float):
                return _number(value)
            numbers = np.asarray(value).tolist()
            label = f"@constant{len(self._constants)}"
            kind = f"[{len(numbers)} x double]"
            self._constants.append(
                f"{label} = private constant {kind} [{', '.join(str(_number(n)) for n in numbers)}]"
            )
            self._terms[name] = _Term(_ARRAY, f"bitcast ({kind}* {label} to double*)")
        return self._terms[name]

    def _as(self, kind: str, node: ast.expr | _Term) -> _Term:
        """An expression's value, converted to this kind."""
        term = node if isinstance(node, _Term) else self._term(node)
        if term.kind == kind:
            return term
        if kind == _FLAG:
            return self._do(_FLAG, f"fcmp une {self._as(_FLOAT, term)}, 0.0")
        how = {_FLAG: "uitofp" if kind == _FLOAT else "zext", _INT: "sitofp", _FLOAT: "fptosi"}[term.kind]
        return self._do(kind, f"{how} {term} to {kind}")

    def _term(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(value=int() | float() as value):
                return _number(value)
            case ast.Name(id=name) if name not in self._cells:
                return self._named(name)
            case ast.Name() | ast.Subscript():
                address, tag = self._place(node)
                return self._do(_FLOAT, f"load double, {address}{tag}")
            case ast.UnaryOp(op=ast.USub()):
                return self._do(_FLOAT, f"fneg {self._as(_FLOAT, node.operand)}")
            case ast.UnaryOp(op=ast.Not()):
                return self._do(_FLAG, f"xor {self._as(_FLAG, node.operand)}, true")
            case ast.BinOp(op=ast.Pow()):
                base = self._as(_FLOAT, node.left)
                power = self._term(node.right)
                if power.kind == _INT:
                    return self._do(_FLOAT, f"call double @whole_power({base}, {power})")
                return self._do(
                    _FLOAT, f"call {_LOOSE} double @llvm.pow.f64({base}, {self._as(_FLOAT, power)})"
                )
            case ast.BinOp():
                how = _ARITHMETIC[type(node.op)]
                left = self._term(node.left)
                right = self._term(node.right)
                if left.kind == right.kind == _INT and how != "div":
                    return self._do(_INT, f"{how} nsw {left}, {right.code}")
                return self._do(
                    _FLOAT, f"f{how} {_LOOSE} {self._as(_FLOAT, left)}, {self._as(_FLOAT, right).code}"
                )
            case ast.BoolOp(values=[first, second]):
                how = "and" if isinstance(node.op, ast.And) else "or"
                return self._do(_FLAG, f"{how} {self._as(_FLAG, first)}, {self._as(_FLAG, second).code}")
            case ast.Compare(ops=[op], comparators=[other]):
                sides = f"{self._as(_FLOAT, node.left)}, {self._as(_FLOAT, other).code}"
                return self._do(_FLAG, f"fcmp {_COMPARISONS[type(op)]} {sides}")
            case ast.IfExp():
                yes = self._as(_FLOAT, node.body)
                no = self._as(_FLOAT, node.orelse)
                return self._do(_FLOAT, f"select {self._as(_FLAG, node.test)}, {yes}, {no}")
            case ast.Call(func=ast.Name(id=name)):
                return self._call(name, [self._term(argument) for argument in node.args])
        raise NotImplementedError(f"The translator does not know {ast.unparse(node)}.")

    def _call(self, name: str, terms: Sequence[_Term]) -> _Term:
        if name == "int":
            return self._as(_INT, terms[0])
        if name == "allocate":
            memory = self._do("i8*", f"call i8* @calloc({self._as(_INT, terms[0])}, i64 8)")
            return self._do(_ARRAY, f"bitcast {memory} to double*")
        arguments = ", ".join(str(self._as(_FLOAT, term)) for term in terms)
        if name in _FUNCTIONS:
            return self._do(_FLOAT, f"call {_LOOSE} double @{_FUNCTIONS[name]}({arguments})")
        kind = f"double ({', '.join([_FLOAT] * len(terms))})*"
        function = self._do(kind, f"inttoptr {self._link(name, 0)} to {kind}")
        return self._do(_FLOAT, f"call double {function.code}({arguments})")
