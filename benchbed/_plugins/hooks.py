"""Finds and calls one plugin's hooks, so that each offer and each fault has a known owner."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import pluggy

from .._errors import InputError, suggestion
from . import hookspecs
from .entry import Entry

HOOKS = {f"benchbed_{kind}s": kind for kind in ("estimator", "dataset", "metric", "reproduction")}
# Where `hookimpl` leaves its options on a function.
_MARK = "benchbed_impl"


class Answer(NamedTuple):
    kind: str
    provider: str
    # -1 with `tryfirst`, 1 with `trylast`.
    precedence: int
    entries: list[Entry]


class Wrapper(NamedTuple):
    kind: str
    provider: str
    file: Path | None
    function: Callable[..., Any]


@dataclass
class Hooks:
    answers: list[Answer] = field(default_factory=list)
    wrappers: list[Wrapper] = field(default_factory=list)
    count: int = 0


def read_plugin(module: ModuleType, attribute: str, provider: str, file: Path | None) -> Hooks:
    """The hooks of a module, or of the class or instance in it that `attribute` names."""
    hooks = Hooks()
    for path in [attribute] if attribute else _holders(module):
        plugin = _follow(module, path)
        manager = _manager()
        marked = dict(_marked(plugin, manager))
        # pluggy checks the arguments, and that a wrapper is a generator.
        manager.register(plugin)
        hooks.count += len(marked)
        for name, options in marked.items():
            hook, function = options.get("specname") or name, getattr(plugin, name)
            if hook not in HOOKS:
                continue
            if options.get("wrapper") or options.get("hookwrapper"):
                hooks.wrappers.append(Wrapper(HOOKS[hook], provider, file, function))
            elif (offers := function()) is not None:
                way = f"{path}.{name}".lstrip(".")
                entries = [
                    Entry(HOOKS[hook], offered, target, provider, module.__name__, file, way)
                    for offered, target in _checked(hook, offers).items()
                ]
                precedence = bool(options.get("trylast")) - bool(options.get("tryfirst"))
                hooks.answers.append(Answer(HOOKS[hook], provider, precedence, entries))
    return hooks


def call_hook(module: ModuleType, way: str) -> Mapping[str, Any]:
    offers: Mapping[str, Any] = _follow(module, way)()
    return offers


def wrapped(answers: Sequence[Answer], wrappers: Sequence[Wrapper]) -> list[tuple[str, Any]]:
    """The names and objects that are left once pluggy has passed these answers through the wrappers."""
    manager, hook = _manager(), f"benchbed_{wrappers[0].kind}s"
    for number, function in enumerate([*map(_replay, answers), *(each.function for each in wrappers)]):
        manager.register(SimpleNamespace(**{hook: function}), str(number))
    results = getattr(manager.hook, hook)()
    if not isinstance(results, list | tuple):
        raise InputError(f"it returned {type(results).__name__}; return the list of dicts that `yield` gave.")
    return [offer for result in results for offer in _checked(hook, result).items()]


def check_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"The name {name!r} cannot be used; give text that is not empty.")
    if name != name.strip():
        raise InputError(f"The name {name!r} has space around it; write {name.strip()!r}.")


def _manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("benchbed")
    manager.add_hookspecs(hookspecs)
    return manager


def _replay(answer: Answer) -> Callable[[], Mapping[str, Any]]:
    mark = hookspecs.hookimpl(tryfirst=answer.precedence < 0, trylast=answer.precedence > 0)
    return mark(lambda: {entry.name: entry.target for entry in answer.entries})


def _holders(module: ModuleType) -> list[str]:
    """The module itself if it has hooks, or else its instances and classes that have."""
    if any(inspect.isroutine(member) and hasattr(member, _MARK) for member in vars(module).values()):
        return [""]
    members = {name: member for name, member in vars(module).items() if _has_hooks(member)}
    instances = {id(member): name for name, member in members.items() if not inspect.isclass(member)}
    classes = {
        id(member): name
        for name, member in members.items()
        if inspect.isclass(member)
        and member.__module__ == module.__name__
        and not any(other is not member and issubclass(_class(other), member) for other in members.values())
    }
    return ["", *instances.values(), *classes.values()]


def _class(member: Any) -> type:
    return member if inspect.isclass(member) else type(member)


def _has_hooks(member: Any) -> bool:
    methods = (method for base in _class(member).__mro__[:-1] for method in vars(base).values())
    functions = (m.__func__ if isinstance(m, staticmethod | classmethod) else m for m in methods)
    return any(inspect.isfunction(function) and hasattr(function, _MARK) for function in functions)


def _follow(module: ModuleType, path: str) -> Any:
    """A class on the way stands for an instance of it."""
    found: Any = module
    for name in filter(None, path.split(".")):
        found = getattr(found, name)
        if inspect.isclass(found):
            try:
                found = found()
            except TypeError as error:
                raise InputError(
                    f"the class {name} has hooks, but cannot be built without arguments ({error}). "
                    f"Give a module, or an instance such as `plugin = {name}(...)`."
                ) from error
    return found


def _marked(plugin: Any, manager: pluggy.PluginManager) -> Iterator[tuple[str, Any]]:
    for name in dir(plugin):
        options = manager.parse_hookimpl_opts(plugin, name)
        if options is not None:
            hook = options.get("specname") or name
            if hook not in HOOKS and not options.get("optionalhook"):
                raise InputError(f"'{hook}' is not a hook. {suggestion(hook, HOOKS)}")
            yield name, options
        elif name.startswith("benchbed_") and callable(getattr(plugin, name)):
            if name not in HOOKS:
                raise InputError(f"'{name}' is not a hook. {suggestion(name, HOOKS)}")
            raise InputError(f"'{name}' lacks the decorator @benchbed.hookimpl.")


def _checked(hook: str, answer: object) -> Mapping[str, Any]:
    if not isinstance(answer, Mapping):
        raise InputError(f"{hook} returned {type(answer).__name__}; return a dict of names to objects.")
    for name, target in answer.items():
        check_name(name)
        if hook != "benchbed_metrics" and not (callable(target) or isinstance(target, str)):
            raise InputError(f"{hook} offers an instance for '{name}'; give the class or function itself.")
    return answer
