"""The public surface of the installed benchbed, as plain data, and what a later one has lost of it."""

import dataclasses
import importlib.metadata
import inspect

import click

import benchbed
import benchbed.testing
from benchbed._cli import main
from benchbed._plugins import hookspecs
from benchbed._plugins.registry import KINDS, Registry
from benchbed._protocol.catalogue import bundled, find_scenarios
from benchbed_plugins import covariance

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
PLAIN = (str, int, float, bool, tuple, type(None))


def describe():
    """Each key names one thing that a program may rely on. Its value is what must stay true of it."""
    return dict(sorted({**_names(), **_commands("benchbed", main), **_offers()}.items()))


def losses(released, current):
    """What a program written against `released` could trip over in `current`."""
    found = []
    for key, facts in released.items():
        if key not in current:
            found.append(f"{key}: gone")
            continue
        found += [
            f"{key}: {fact} was {value!r}, and is {current[key].get(fact)!r}"
            for fact, value in facts.items()
            if current[key].get(fact) != value and (fact, value) != ("required", True)
        ]
    for key, facts in current.items():
        owner = key.rpartition(" ")[0]
        if facts.get("required") and owner in released and key not in released:
            found.append(f"{key}: newly required")
    return found


def _names():
    found = {}
    for module in (benchbed, benchbed.testing, covariance):
        for name in module.__all__:
            key, thing = f"{module.__name__}.{name}", getattr(module, name)
            found[key] = {}
            if inspect.isclass(thing):
                found |= _members(key, thing)
            is_error = inspect.isclass(thing) and issubclass(thing, Exception)
            if inspect.isfunction(thing) or (inspect.isclass(thing) and not is_error):
                found |= _arguments(key, thing, defaults=True)
    return found | {f"hook {name}": {} for name in vars(hookspecs) if name.startswith("benchbed_")}


def _members(key, cls):
    found = {f"{key} is a {base.__name__}": {} for base in cls.__mro__[1:-1]}
    if dataclasses.is_dataclass(cls):
        found |= {f"{key}.{field.name}": {} for field in dataclasses.fields(cls)}
    for name, member in vars(cls).items():
        if not name.startswith("_"):
            found[f"{key}.{name}"] = {}
            if inspect.isfunction(member):
                found |= _arguments(f"{key}.{name}", member, defaults=True)
    return found


def _arguments(key, function, defaults):
    found = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        kind = parameter.kind.name
        if kind.startswith("VAR_"):
            found[f"{key} {'*' if kind == 'VAR_POSITIONAL' else '**'}"] = {}
            continue
        facts = {"position": position} if kind in POSITIONAL else {}
        if kind != "POSITIONAL_ONLY":
            facts["by keyword"] = True
        facts["required"] = parameter.default is parameter.empty
        if defaults and isinstance(parameter.default, PLAIN):
            facts["default"] = repr(parameter.default)
        found[f"{key} {name if 'by keyword' in facts else f'#{position}'}"] = facts
    return found


def _commands(key, command):
    found = {key: {}}
    for position, parameter in enumerate(p for p in command.params if isinstance(p, click.Argument)):
        found |= _parameter(f"{key} #{position}", parameter)
    for option in (p for p in command.params if isinstance(p, click.Option)):
        for flag in option.opts + option.secondary_opts:
            found |= _parameter(f"{key} {flag}", option)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= _commands(f"{key} {name}", command.get_command(context, name))
    return found


def _parameter(key, parameter):
    facts = {"required": parameter.required, "takes a value": not getattr(parameter, "is_flag", False)}
    if parameter.multiple or parameter.nargs == -1:
        facts["repeatable"] = True
    if isinstance(parameter.default, str | int | float) and facts["takes a value"]:
        facts["default"] = repr(parameter.default)
    return {key: facts} | {f"{key}={choice}": {} for choice in getattr(parameter.type, "choices", ())}


def _offers():
    found, registry = {}, Registry()
    for kind in KINDS:
        for name, entry in registry.entries(kind).items():
            if entry.provider == "package benchbed":
                found[f"{kind} {name}"] = {}
                if kind in ("estimator", "dataset"):
                    # These are built from keywords alone, and their defaults are part of the method.
                    for key, facts in _arguments(f"{kind} {name}", entry.load(), defaults=False).items():
                        found[key] = {fact: facts[fact] for fact in facts.keys() & {"required"}}
    for name in bundled("scenario"):
        found |= {f"scenario {each}": {} for each in (name, *(s.name for s in find_scenarios(name)))}
    found |= {f"suite {name}": {} for name in bundled("suite")}
    extras = importlib.metadata.metadata("benchbed").get_all("Provides-Extra")
    return found | {f"extra {name}": {} for name in extras}
