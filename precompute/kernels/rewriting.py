"""A routine's source, changed so that Python rounds as compiled code does, and can be stopped in any loop."""

import ast
import ctypes
import inspect
import linecache
import os
import re
import textwrap
from collections.abc import Callable
from functools import cache
from types import CodeType, FunctionType
from typing import Any

import numpy as np

# These are exact, or the C library's in both forms. NumPy has an `exp` of its own, and sums in another order.
_ALIKE = re.compile(
    r"math\.(sqrt|exp|expm1|log|log1p|log2|erf|erfc|ldexp|frexp|copysign|fabs|floor|ceil|gcd|isnan|isinf|isfinite)"
    r"|np\.((empty|zeros|ones|full)(_like)?|array|u?int(8|16|32|64|p)|float64|bool_|sqrt|abs|sort|searchsorted)"
    r"|(?!np\.|math\.).+\.(append|pop|copy|fill|ravel|reshape|view|astype|any|all)"
    r"|(?!(sum|pow|round)$)\w+"
)


def _divide(dividend: Any, divisor: Any) -> Any:
    try:
        return (float(dividend) if type(dividend) is int else dividend) / divisor
    except ZeroDivisionError:
        return np.float64(dividend) / divisor


def _power(base: Any, exponent: Any, unsure: Callable[[], None]) -> Any:
    """Compiled code raises to a whole power by squaring, and may replace any other by a root or an exponential."""
    if not isinstance(exponent, int | np.integer) or abs(int(exponent)) > 0x10000:
        unsure()
        return base**exponent
    if exponent < 0:
        inverse = _divide(1, _power(base, -exponent, unsure))
        return int(inverse) if isinstance(base, int | np.integer) else inverse
    result = base**0
    while exponent > 1:
        result = result * base if exponent & 1 else result
        base = base * base
        exponent = exponent >> 1
    return result * base if exponent else result


@cache
def _c_lgamma() -> Callable[[float], float]:
    """Python's is its own."""
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("lgamma", library))


OPERATIONS = {"__divide__": _divide, "__power__": _power, "__lgamma__": lambda x: _c_lgamma()(float(x))}


class _AsCompiled(ast.NodeTransformer):
    """Besides `OPERATIONS`, the result needs `__unsure__`, and `__look__` for whenever `__passes__` gives 0."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if not any(isinstance(each, ast.Name) for each in ast.walk(node)):
            return node  # Python folds it before numba sees it
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            return _call("__divide__", node.left, node.right)
        if isinstance(node.op, ast.Pow):
            return _call("__power__", node.left, node.right, _name("__unsure__"))
        if isinstance(node.op, ast.Add | ast.Sub) and isinstance(node.left, ast.Compare):
            node.left = _call("int", node.left)  # NumPy's sum of two truths is True
        return _doubted(node) if isinstance(node.op, ast.MatMult) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Pow | ast.MatMult):
            node.value = _doubted(node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        called = ast.unparse(node.func)
        self.generic_visit(node)
        if called == "math.lgamma":
            return _call("__lgamma__", *node.args)
        return node if _ALIKE.fullmatch(called) else _doubted(node)

    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(ast.BoolOp(ast.Or(), [_call("next", _name("__passes__")), _call("__look__")])))
        return node

    visit_While = visit_For


def _name(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(_name(name), list(arguments), [])


def _doubted(value: ast.expr) -> ast.expr:
    return ast.BoolOp(ast.Or(), [_call("__unsure__"), value])


def rewritten(function: FunctionType) -> CodeType:
    """Raises LookupError if the source is not to be had."""
    code = function.__code__
    lines = linecache.getlines(code.co_filename, function.__globals__)
    block = inspect.getblock(lines[code.co_firstlineno - 1 :]) if lines else []
    try:
        [tree] = ast.parse("\n" * (code.co_firstlineno - 1) + textwrap.dedent("".join(block))).body
    except (SyntaxError, ValueError):
        tree = ast.Pass()
    if not isinstance(tree, ast.FunctionDef) or tree.name != code.co_name:
        raise LookupError(f"the source of {code.co_name} is not in {code.co_filename}")
    module = ast.fix_missing_locations(ast.Module([_AsCompiled().visit(tree)], []))
    made = compile(module, code.co_filename, "exec").co_consts
    return next(each for each in made if isinstance(each, CodeType) and each.co_name == code.co_name)
