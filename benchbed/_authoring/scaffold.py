"""Writes a new plugin package from templates."""

import keyword
import re
import shutil
from pathlib import Path

import jinja2

from .._errors import InputError
from .._plugins.registry import Registry

KINDS = ("estimator", "dataset", "metric")
_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*")
_LONGEST_NAME = 40
# As a folder or as the package benchbed_NAME, these would hide a part of benchbed or be taken for a hook.
_RESERVED = ("benchbed", "plugins", "scenarios", "estimators", "datasets", "metrics", "reproductions")


def write_package(name: str, kind: str, parent: Path, registry: Registry) -> Path:
    """Create the folder `parent / name`, which must not exist."""
    _check_name(name)
    folder = parent / name
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} already exists, and is left as it is. Choose another name, or move it.")
    if holder := registry.entries(kind).get(name):
        raise InputError(f"The {kind} '{name}' already exists in {holder.provider}. Choose another name.")
    files = _render(name, kind)
    folder.mkdir()
    try:
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _check_name(name: str) -> None:
    if name in _RESERVED:
        raise InputError(
            f"The name '{name}' is used by benchbed itself. Choose another, such as 'my-{name}'."
        )
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        tidied = re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST_NAME].strip("-")
        example = tidied if _NAME.fullmatch(tidied) and tidied not in _RESERVED else "my-method"
        raise InputError(
            f"{name!r} cannot name a package. Start with a letter and use at most {_LONGEST_NAME} lower-case "
            f"letters, digits and single hyphens, such as '{example}'."
        )


def _render(name: str, kind: str) -> dict[str, str]:
    words = re.split("[-_]", name)
    module = "_".join(["benchbed", *words])
    class_name = "".join(word.capitalize() for word in words)
    offered = {
        "estimator": f"{class_name}Estimator" if keyword.iskeyword(class_name) else class_name,
        "dataset": "load",
        "metric": "METRIC",
    }[kind]
    templates = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/{module}/__init__.py": "hooks.py",
        f"src/{module}/{kind}.py": f"{kind}.py",
        f"tests/test_{kind}.py": f"test_{kind}.py",
    }
    if kind == "dataset":
        templates[f"scenarios/{name}.toml"] = "scenario.toml"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    values = {"name": name, "kind": kind, "module": module, "offered": offered}
    return {
        path: environment.get_template(f"{template}.jinja").render(values)
        for path, template in templates.items()
    }
