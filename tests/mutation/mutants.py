"""The one-line faults that can be put into a source file."""

import ast
import copy
from dataclasses import dataclass

OPPOSITES = [
    (ast.Lt, ast.LtE),
    (ast.Gt, ast.GtE),
    (ast.Eq, ast.NotEq),
    (ast.In, ast.NotIn),
    (ast.Is, ast.IsNot),
    (ast.Add, ast.Sub),
    (ast.Mult, ast.Div),
    (ast.And, ast.Or),
    (ast.BitAnd, ast.BitOr),
    ("min", "max"),
    ("minimum", "maximum"),
    ("argmin", "argmax"),
    ("any", "all"),
    ("floor", "ceil"),
    ("mean", "sum"),
]
SWAPS = {ast.FloorDiv: ast.Mult, **dict(OPPOSITES), **{b: a for a, b in OPPOSITES}}
# Wording and types decide no verdict.
INERT = (ast.Raise, ast.JoinedStr, ast.Assert)
INERT_FIELDS = ("annotation", "returns", "decorator_list", "bases")


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    before: str
    after: str
    source: str

    def __str__(self):
        before, after = (" ".join(text.split()) for text in (self.before, self.after))
        return f"{self.file}:{self.line}: {before}  ->  {after}"


def mutants(file, source):
    lines = source.encode().splitlines(keepends=True)
    for node in _nodes(ast.parse(source)):
        for changed in _changes(node):
            head = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
            tail = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
            after = ast.unparse(changed)
            text = after if isinstance(node, ast.stmt) else f"({after})"
            yield Mutant(file, node.lineno, ast.unparse(node), after, head.decode() + text + tail.decode())


def _nodes(node):
    yield node
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in INERT_FIELDS and not isinstance(child, INERT):
                yield from _nodes(child)


def _changes(node):
    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield _with(node, ops=[*ops[:at], SWAPS[type(op)](), *ops[at + 1 :]])
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op) if type(op) in SWAPS:
            yield _with(node, op=SWAPS[type(op)]())
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            yield ast.Constant(value * 2 or 1.0)
        case ast.Call(func=ast.Attribute(attr="copy", value=original), args=[]):
            yield original
        case ast.Call(func=ast.Name(id="abs") | ast.Attribute(attr="abs"), args=[argument]):
            yield argument
        case ast.Call(func=ast.Name(id=name)) if name in SWAPS:
            yield _with(node, func=ast.Name(SWAPS[name]))
        case ast.Call(func=ast.Attribute(attr=name)) if name in SWAPS:
            yield _with(node, func=_with(node.func, attr=SWAPS[name]))
        # A cache key that forgets one of its parts.
        case ast.Call(func=ast.Name(id=name), args=[_, _, *_] as parts) if "digest" in name:
            yield from (_with(node, args=parts[:at] + parts[at + 1 :]) for at in range(len(parts)))
        case ast.Expr(value=ast.Call()) | ast.Assign(targets=[ast.Subscript()]):
            yield ast.Pass()


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed
