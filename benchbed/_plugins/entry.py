"""One named thing that a plugin offers."""

import ast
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
        self.check_parameters(params)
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
            text = self._docstring_from_source()
        else:
            text = getattr(self.target, "description", None) or self.target.__doc__ or ""
        return str(text).strip().partition("\n")[0]

    def _docstring_from_source(self) -> str:
        for file in self.source_files():
            try:
                tree = ast.parse(file.read_bytes())
            except SyntaxError:
                return ""
            for node in tree.body:
                if isinstance(node, ast.ClassDef | ast.FunctionDef) and self.target.endswith(f":{node.name}"):
                    return ast.get_docstring(node) or ""
        return ""
