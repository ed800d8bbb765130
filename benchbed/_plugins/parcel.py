"""Carries an entry to another process."""

import dataclasses
import importlib
import pickle
import sys
from dataclasses import dataclass

from .._errors import InputError
from .entry import Entry
from .hooks import call_hook
from .plugin_file import file_module_name, import_file


@dataclass(frozen=True)
class Parcel:
    """An entry without its object, which the other process asks the plugin for again.

    Only an object that came from no plugin, such as a class defined in a notebook, travels by value.
    """

    entry: Entry
    pickled: bytes | None = None

    @classmethod
    def of(cls, entry: Entry) -> "Parcel":
        if entry.module and isinstance(entry.target, str):
            return cls(entry)
        emptied = dataclasses.replace(entry, target=None)
        return cls(emptied) if entry.module else cls(emptied, _by_value(entry))

    def open(self) -> Entry:
        entry = self.entry
        if self.pickled:
            return dataclasses.replace(entry, target=pickle.loads(self.pickled))
        if entry.file:
            sys.dont_write_bytecode = True
            plugin = sys.modules.get(file_module_name(entry.file)) or import_file(entry.file)
        else:
            plugin = importlib.import_module(entry.module or "")
        if entry.target is not None:
            return entry
        return dataclasses.replace(
            entry, target=call_hook(plugin, entry.hook or f"benchbed_{entry.kind}s")[entry.name]
        )


def _importable(module: str) -> bool:
    """Whether a new process would find it. One loaded by its path, as test runners do, is only here."""
    top = module.partition(".")[0]
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return any(finder.find_spec(top, None) for finder in finders)


def _by_value(entry: Entry) -> bytes:
    import cloudpickle

    home = getattr(entry.target, "__module__", None) or ""
    unreachable = home in sys.modules and home != "__main__" and not _importable(home)
    if unreachable:
        cloudpickle.register_pickle_by_value(sys.modules[home])
    try:
        return bytes(cloudpickle.dumps(entry.target))
    except Exception as error:
        raise InputError(
            f"The {entry.kind} '{entry.name}' cannot be sent to a worker process: {error}. "
            "Create that object inside `fit`, or pass debug=True to run in this process."
        ) from error
    finally:
        if unreachable:
            cloudpickle.unregister_pickle_by_value(sys.modules[home])
