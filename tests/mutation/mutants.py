"""Small wrong versions of a module, one change each.

mutmut leaves module-level figures and dataclasses alone, which is where the rules are.
"""

import ast
from collections import Counter
from copy import copy
from dataclasses import dataclass
from pathlib import Path

PAIRS = (
    (ast.Lt, ast.LtE),
    (ast.Gt, ast.GtE),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    ("min", "max"),
    ("any", "all"),
)
OTHER = dict(PAIRS) | {second: first for first, second in PAIRS}
COPIERS = ("replace", "recording", "staging")
NOT_BEHAVIOUR = ("annotation", "returns", "decorator_list")


@dataclass(frozen=True)
class Mutant:
    path: Path
    number: int
    line: int
    # Free of line numbers, so that an explanation outlasts edits elsewhere.
    name: str

    def code(self):
        tree = ast.parse(self.path.read_text())
        _, node, other, _ = list(_changes(tree))[self.number]
        node.__class__, node.__dict__ = type(other), dict(vars(other))
        return compile(ast.fix_missing_locations(tree), self.path, "exec")


def mutants_of(path, root):
    names, module = Counter(), path.relative_to(root).with_suffix("")
    changes = _changes(ast.parse(path.read_text()))
    for number, (scope, node, _, what) in enumerate(changes):
        name = f"{module} {scope}: {what}"
        names[name] += 1
        name += f" ({names[name]})" * (names[name] > 1)
        yield Mutant(path, number, node.lineno, name)


def _scope_of(node, outer):
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
        case ast.Assign([ast.Name(name)]) if not outer:
            return name
        case ast.AnnAssign(ast.Name(name)) if outer[:1].isupper():
            return f"{outer}.{name}"
    return outer


def _changes(node, scope=""):
    scope = _scope_of(node, scope)
    match node:
        case ast.Assert() | ast.TypeAlias() | ast.keyword("strict"):
            return
        # A stand-in for a missing value, as in `ac_w or 0`.
        case ast.BoolOp(ast.Or(), [value, ast.Constant()]):
            yield from _changes(value, scope)
            return
        case ast.If(test) | ast.IfExp(test) if not isinstance(test, ast.BoolOp):
            for verdict in (True, False):
                what = f"if {ast.unparse(test)} -> {verdict}"
                yield scope, test, ast.Constant(verdict), what
    for other, what in _variants(node):
        yield scope, node, other, what
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in NOT_BEHAVIOUR:
                yield from _changes(child, scope)


def _variants(node):
    match node:
        case ast.Constant(bool(value)):
            yield ast.Constant(not value), f"{value} -> {not value}"
        case ast.Constant(int(value) | float(value)):
            other = round(value * 1.1, 6) if value % 1 else value + 1
            yield ast.Constant(other), f"{value} -> {other}"
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                swapped = [*ops[:index], OTHER[type(op)](), *ops[index + 1 :]]
                yield _rewritten(node, ops=swapped)
        case ast.BinOp(op=op) if type(op) in OTHER:
            yield _rewritten(node, op=OTHER[type(op)]())
        case ast.Call(ast.Name(name)) if name in OTHER:
            yield _rewritten(node, func=ast.Name(OTHER[name], ast.Load()))
        case ast.Call(ast.Name("abs"), [value]) | ast.UnaryOp(ast.USub(), value):
            yield value, f"{ast.unparse(node)} -> {ast.unparse(value)}"
        case _:
            yield from _omissions(node)


def _omissions(node):
    match node:
        case ast.BoolOp(values=[first, second]):
            yield second, f"without {ast.unparse(first)}"
            yield first, f"without {ast.unparse(second)}"
        case ast.BoolOp():
            yield from _without_each(node, "values")
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in COPIERS:
            yield from _without_each(node, "keywords")
        case ast.Set([ast.Attribute(ast.Name(enum)), *_]) | ast.Tuple(
            [ast.Attribute(ast.Name(enum)), *_]
        ) if enum.istitle():
            yield from _without_each(node, "elts")


def _without_each(node, field):
    parts = getattr(node, field)
    for part in parts:
        other, _ = _rewritten(node, **{field: [p for p in parts if p is not part]})
        yield other, f"without {ast.unparse(part)}"


def _rewritten(node, **fields):
    other = copy(node)
    vars(other).update(fields)
    return other, ast.unparse(other)
