"""An MkDocs hook that writes the page of commands from their own `--help`."""

import click
from mkdocs.structure.files import File

from benchbed._cli import main


def sections(group, parent):
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        context = click.Context(command, parent, name, terminal_width=96, max_content_width=96)
        yield f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```\n"
        if isinstance(command, click.Group):
            yield from sections(command, context)


def on_files(files, config):
    parts = sections(main, click.Context(main, info_name="benchbed"))
    text = "\n".join(["# Commands\n\nThis is what each command prints for `--help`.\n", *parts])
    files.append(File.generated(config, "commands.md", content=text))
    return files
