"""A Griffe extension that shows a docstring's "name: meaning" lines as a list."""

import re

import griffe

FIELD = re.compile(r"(?m)^(\w+(?:, \w+)*(?:, and each of the \w+)?): ")


class FieldLists(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = FIELD.sub(r"\n- **\1**: ", obj.docstring.value)
