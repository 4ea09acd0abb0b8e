"""Reads users' Python files without running them, to find the code that one function rests on.

That is a part's version, for what is stale and for what may be merged or compared. A problem and a
solver often share a file, and an edit to the solver is no new version of the problem. So a
function's code is what it names, directly or not, and all that an import does beside defining.
"""

import ast
import hashlib
import os
import re
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from plgd._core.files import size_and_time

Name = tuple[str, ...]  # A dotted name, such as ("helper", "STEP"). () stands for a whole module.

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
# Code that uses one of these may reach anything in any file, without naming it.
_REFLECTION = {
    *("eval", "exec", "globals", "locals", "modules", "vars", "numexpr"),
    *(
        "__import__",
        "importlib",
        "import_module",
        "inspect",
        "__main__",
        "__globals__",
        "_getframe",
    ),
}
# A call into these libraries only returns a value. Any other may change what later code computes.
_WITHOUT_EFFECT = re.compile(
    r"(abc|collections|dataclasses|enum|functools|itertools|math|operator|pathlib|typing)\..*"
    r"|numba\.n?jit|jax\.(jit|grad)|numpy\.(?!random|set|save).*"
    r"|abs|dict|float|frozenset|int|len|list|max|min|range|set|sorted|str|sum|tuple|zip"
    r"|classmethod|object|property|staticmethod|Exception"
)
_QUIET_IMPORTS = {*sys.stdlib_module_names, "numpy", "scipy", "plgd"}
_LONGEST_NAME = 12  # In words. Two modules that import each other could else extend one for ever.


def _parsed(path: str) -> list[ast.stmt] | None:
    """Return the file's statements, without their docstrings."""
    try:
        source = Path(path).read_bytes()
        tree = ast.parse(source)
    except (OSError, ValueError, SyntaxError, RecursionError):
        return None
    reads_docstrings = any(word in source for word in (b"__doc__", b"getdoc"))
    for node in () if reads_docstrings else list(ast.walk(tree)):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [own for own in body if not _is_prose(own)]
    return tree.body


def _is_prose(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _is_main_block(statement: ast.stmt) -> bool:
    is_if = isinstance(statement, ast.If) and not statement.orelse
    return is_if and ast.unparse(vars(statement)["test"]) == "__name__ == '__main__'"


def _hash_of(code: Any) -> str:
    """`ast.dump` would differ between versions of Python, which add empty fields."""
    found, waiting = hashlib.sha256(), [code]
    while waiting:
        if isinstance(item := waiting.pop(), ast.AST):
            fields = [pair for pair in ast.iter_fields(item) if pair[1] not in (None, [])]
            waiting.append([type(item).__name__, *map(list, fields)])
        elif isinstance(item, list):
            found.update(f"[{len(item)}".encode())
            waiting += item
        else:
            found.update(ascii(item).encode())
    return found.hexdigest()[:16]


def code_hash(path: str) -> str | None:
    """Return a hash that comments and layout do not change, or None if the file is no Python."""
    return None if (statements := _parsed(path)) is None else _hash_of(statements)


def _names_in(nodes: Iterable[ast.AST]) -> Iterator[Name]:
    waiting = list(nodes)
    while waiting:
        node, attributes = waiting.pop(), list[str]()
        while isinstance(node, ast.Attribute):
            attributes.insert(0, node.attr)
            node = node.value
        if isinstance(node, ast.Name):
            yield (node.id, *attributes)
        elif isinstance(node, ast.Constant):  # pandas looks up the names in a query.
            yield from ((name,) for name in re.findall(r"@(\w+)", str(node.value)))
        else:
            waiting += ast.iter_child_nodes(node)


def _defined_by(statement: ast.stmt) -> list[str]:
    """Return the names that a statement defines, or none if it may do anything else."""
    if isinstance(statement, _DEFINITIONS):
        return [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    items = [item for target in targets for item in getattr(target, "elts", [target])]
    names = [item.id for item in items if isinstance(item, ast.Name)]
    return names if len(names) == len(items) else []


def _run_on_import(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the node and all below it, apart from the bodies of functions."""
    yield node
    is_function = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda)
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and not (is_function and name == "body"):
                yield from _run_on_import(child)


def _may_have_effect(definition: ast.stmt, own: set[str], imports: dict[str, list[Name]]) -> bool:
    """A call of the user's own code, such as a decorator that registers, may change anything."""
    for node in _run_on_import(definition):
        if isinstance(node, ast.NamedExpr | ast.AugAssign) or (
            isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load)
        ):
            return True
        calls = [node] if isinstance(node, ast.Call) else []
        for call in (*calls, *getattr(node, "decorator_list", ()), *getattr(node, "bases", ())):
            if any(name[0] in own for name in _names_in([call])):
                return True
            first, *rest = ast.unparse(getattr(call, "func", call)).split(".")
            if not _WITHOUT_EFFECT.fullmatch(".".join([*imports.get(first, [(first,)])[0], *rest])):
                return True
    return False


@dataclass
class _Module:
    stamp: list[int]  # The file's size and time, from before it was read.
    statements: list[ast.stmt]  # Those at its top level, apart from imports.
    # What each imported name stands for. A relative import has an empty word for each level.
    imports: dict[str, list[Name]]
    all_imported: list[Name]
    imported_for_effect: list[Name]  # These are never named.


def _module_at(path: str) -> _Module:
    stamp, imports, whole = size_and_time(path), defaultdict(list), []
    statements = [own for own in _parsed(path) or [] if not _is_main_block(own)]
    for node in (node for statement in statements for node in ast.walk(statement)):
        for alias in node.names if isinstance(node, _IMPORTS) else ():
            target = tuple(alias.name.split("."))
            name = alias.asname or target[0]
            if isinstance(node, ast.ImportFrom):
                package = [*[""] * node.level, *filter(None, (node.module or "").split("."))]
                target = (*package, *target)
            whole.append((name, target))
            is_dotted = isinstance(node, ast.Import) and not alias.asname
            imports[name].append(target[:1] if is_dotted else target)
    named = {name[0] for name in _names_in(statements)} | {"*"}
    # What a package's __init__.py imports is there for others to name.
    unnamed = [t for name, t in whole if name not in named and Path(path).stem != "__init__"]
    others = [s for s in statements if not isinstance(s, _IMPORTS)]
    return _Module(stamp, others, imports, [target for _, target in whole], unnamed)


@dataclass
class Code:
    """What a function rests on. The keys are the absolute paths of Python files."""

    hashes: dict[str, str] = field(default_factory=dict)
    strings: dict[str, list[str]] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)  # All that its file imports, needed or not.


class Sources:
    """Reads each file once, so that all answers are about one version of it."""

    def __init__(self) -> None:
        self.modules: dict[str, _Module] = {}
        self._found: dict[Any, Code] = {}

    def code_of(self, file: str, function: str | None, imported: Collection[str] = ()) -> Code:
        """Without `function`, it is of the whole file. `imported` are files that Python has loaded.

        An import is sought beside `file`, and then among those.
        """
        if (key := (file, function, frozenset(imported))) not in self._found:
            path = str(Path(file).resolve())
            search = _Search(self.modules, Path(path).parent, imported)
            self._found[key] = search.code_of(path, (function,) if function else ())
        return self._found[key]

    def version_of(self, file: str, function: str, imported: Collection[str] = ()) -> str:
        paths = [os.path.abspath(name) for name in imported]  # noqa: PTH100
        return _hash_of(sorted(self.code_of(file, function, paths).hashes.values()))


class _Search:
    def __init__(
        self, modules: dict[str, _Module], folder: Path, imported: Collection[str]
    ) -> None:
        self._modules, self._folder, self._imported = modules, folder, sorted(imported)
        self._waiting: list[tuple[str, Name]] = []
        self._kept: dict[str, set[int]] = {}  # The positions of statements, by file.
        self._imports: dict[str, set[tuple[str, Name]]] = defaultdict(set)
        self._keeps_all = False

    def code_of(self, path: str, name: Name) -> Code:
        self._waiting, seen, self._keeps_all = [(path, name)], set(), not name
        while self._waiting:
            if (wanted := self._waiting.pop()) not in seen:
                seen.add(wanted)
                self._follow(*wanted)
            self._waiting += [
                (f, ()) for f in self._kept if self._keeps_all and (f, ()) not in seen
            ]
        code = Code(files=sorted(self._kept))
        for file, positions in self._kept.items():
            if not (positions or self._imports[file]):
                continue
            statements = [self._modules[file].statements[index] for index in sorted(positions)]
            code.hashes[file] = _hash_of([sorted(self._imports[file]), statements])
            values = (getattr(n, "value", None) for own in statements for n in ast.walk(own))
            code.strings[file] = [value for value in values if isinstance(value, str)]
        return code

    def _follow(self, path: str, name: Name) -> None:
        module = self._open(path)
        targets = module.imports.get(name[0], ()) if name else ()
        self._keeps_all |= any(map(_REFLECTION.intersection, (name, *targets)))
        for index, statement in enumerate(module.statements):
            if not name or {name[0], "__getattr__"}.intersection(_defined_by(statement)):
                self._keep(path, index)
        for own, targets in module.imports.items():
            for target in targets if not name or own in (name[0], "*") else ():
                self._imports[path].add((own, target))
                self._import(path, (*target[:-1], *name) if own == "*" else (*target, *name[1:]))

    def _open(self, path: str) -> _Module:
        """Keep what importing the file does, beside defining things that nobody may need."""
        module = self._modules[path] = self._modules.get(path) or _module_at(path)
        if path not in self._kept:
            self._kept[path] = set()
            own = {name for statement in module.statements for name in _defined_by(statement)}
            own |= {n for n, found in module.imports.items() if self._files_of(path, found[0])}
            for index, statement in enumerate(module.statements):
                if not _defined_by(statement) or _may_have_effect(statement, own, module.imports):
                    self._keep(path, index)
            for target in module.imported_for_effect:
                self._import(path, target)
                if target[0] not in _QUIET_IMPORTS:
                    self._imports[path].add(("", target))
            for target in module.all_imported:
                for file, _ in self._files_of(path, target[:_LONGEST_NAME]):
                    self._open(file)
        return module

    def _keep(self, path: str, index: int) -> None:
        if index not in self._kept[path]:
            self._kept[path].add(index)
            self._waiting += [(path, n) for n in _names_in([self._modules[path].statements[index]])]

    def _import(self, importer: str, target: Name) -> None:
        self._waiting += self._files_of(importer, target[:_LONGEST_NAME])

    def _files_of(self, importer: str, target: Name) -> list[tuple[str, Name]]:
        """Return each file along a dotted name, with the rest of that name."""
        level, found = target.count(""), []
        words = target[level:]
        for length in range(0 if level else 1, len(words) + 1):
            stem = "/".join(words[:length])
            folder = Path(importer).parents[:level][-1] if level else self._folder
            for ending in (f"/{stem}/__init__.py".replace("//", "/"), f"/{stem}.py"):
                if Path(f"{folder}{ending}").is_file():
                    found.append((f"{folder}{ending}", words[length:]))
                elif not level:
                    found += [(f, words[length:]) for f in self._imported if f.endswith(ending)]
        return found
