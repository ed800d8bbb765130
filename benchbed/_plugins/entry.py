"""One named thing that a plugin offers."""

import ast
import functools
import importlib
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import InputError, suggestion
from .sources import locate

BUILT_IN = "package benchbed"
# The audit event for an entry that is used by name, perhaps by a plugin whose result then depends on it.
BORROWED = "benchbed.borrowed"


@dataclass(frozen=True)
class Entry:
    kind: str
    name: str
    target: Any
    provider: str
    # The plugin module that offered it; None for an object handed over from Python.
    module: str | None = None
    # Set when that module is a plugin file, which cannot be imported by name.
    file: Path | None = None
    # The way from that module to the hook that offered it, such as "Hooks.benchbed_estimators".
    hook: str = ""

    def load(self) -> Any:
        if not isinstance(self.target, str):
            return self.target
        module, _, attribute = self.target.partition(":")
        try:
            return getattr(importlib.import_module(module), attribute)
        except (ImportError, AttributeError, SyntaxError) as error:
            raise InputError(
                f"The {self.kind} '{self.name}' of {self.provider} cannot be imported: {error}. "
                "Repair or reinstall that package."
            ) from error

    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.load()).parameters

    def check_parameters(self, params: Mapping[str, Any]) -> None:
        # An import may take seconds, and would come before any progress is shown.
        if not (isinstance(self.target, str) and _surely_accepts(self.target, frozenset(params))):
            self._check_signature(params)

    def _check_signature(self, params: Mapping[str, Any]) -> None:
        accepted = self.parameters()
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            return
        for name in params:
            if name not in accepted:
                raise InputError(
                    f"The {self.kind} '{self.name}' has no parameter '{name}'. {suggestion(name, accepted)}"
                )
        for name, parameter in accepted.items():
            needed = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL
            if needed and name not in params:
                raise InputError(f"The {self.kind} '{self.name}' needs the parameter '{name}'.")

    def build(self, params: Mapping[str, Any]) -> Any:
        self._check_signature(params)
        return self.load()(**params)

    def source_files(self) -> list[Path]:
        """The files whose imports lead to all of its code."""
        if isinstance(self.target, str):
            file = locate(self.target.partition(":")[0])
            return [file] if file else []
        home = sys.modules.get(getattr(self.target, "__module__", None) or "")
        files = [self.file or locate(self.module or ""), getattr(home, "__file__", None)]
        return list(dict.fromkeys(Path(file) for file in files if file))

    def summary(self) -> str:
        """The first line of its documentation, read without importing it."""
        if isinstance(self.target, str):
            node = _definition(self.target)
            text = (node and ast.get_docstring(node)) or ""
        else:
            text = getattr(self.target, "description", None) or self.target.__doc__ or ""
        return str(text).strip().partition("\n")[0]


def _definition(target: str) -> ast.ClassDef | ast.FunctionDef | None:
    module, _, attribute = target.partition(":")
    file = locate(module)
    found = _definitions(file, file.stat().st_mtime_ns) if file and file.is_file() else {}
    return found.get(attribute)


@functools.lru_cache(64)
def _definitions(file: Path, modified: int) -> dict[str, ast.ClassDef | ast.FunctionDef]:
    try:
        body = ast.parse(file.read_bytes()).body
    except (SyntaxError, ValueError):
        return {}
    return {node.name: node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef)}


def _surely_accepts(target: str, names: frozenset[str]) -> bool:
    """Whether the source plainly shows a constructor with these parameters, and a default for each one."""
    node = _definition(target)
    if not isinstance(node, ast.ClassDef):
        return False
    for member in node.body:
        if isinstance(member, ast.FunctionDef) and member.name == "__init__":
            taken = member.args
            has_defaults = len(taken.defaults) == len(taken.args) - 1 and all(taken.kw_defaults)
            return has_defaults and names <= {each.arg for each in (*taken.args[1:], *taken.kwonlyargs)}
    fields = [member for member in node.body if isinstance(member, ast.AnnAssign)]
    is_dataclass = any("dataclass" in ast.unparse(decorator) for decorator in node.decorator_list)
    has_defaults = all(member.value for member in fields)
    return is_dataclass and has_defaults and names <= {ast.unparse(member.target) for member in fields}
