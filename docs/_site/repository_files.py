"""An MkDocs hook that brings in the leaderboard, and whatever else the pages link to outside docs/.

Links are written to work in the repository. Here they are changed to work on the site.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[2]
ALWAYS = ("leaderboards/index.html", "leaderboards/leaderboard.csv", "CONTRIBUTING.md")
# Code is matched first, so that it is left alone.
LINK = re.compile(r"(?s:```.*?```)|`[^`\n]*`|(?<=\]\()(?![a-z]+:)(?P<path>[^)#\s]+)")
# Hundreds of tables of scores would drown every search.
UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"

_origins = {}


def address(path):
    """The place on the site of a file in the repository."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    # README.md would become index.html, which is taken. GitHub Pages leaves out folders such as .github.
    return re.sub(r"README\.md$", "summary.md", path).removeprefix(".")


def targets(text, origin):
    return [resolved(link["path"], origin) for link in LINK.finditer(text) if link["path"]]


def resolved(link, origin):
    return posixpath.normpath(posixpath.join(posixpath.dirname(origin), link))


def on_files(files, config):
    _origins.clear()
    _origins.update({file.src_uri: f"docs/{file.src_uri}" for file in files})
    pages = [file for file in files.documentation_pages() if file.abs_src_path]
    waiting = [*ALWAYS, *(path for f in pages for path in targets(f.content_string, _origins[f.src_uri]))]
    while waiting:
        path = waiting.pop()
        if address(path) in _origins or not (ROOT / path).is_file():
            continue
        _origins[address(path)] = path
        content = (ROOT / path).read_bytes()
        if path.endswith(".md"):
            waiting += targets(content.decode(), path)
            content = (UNSEARCHED * path.startswith("leaderboards/")).encode() + content
        file = File.generated(config, address(path), content=content, inclusion=InclusionLevel.NOT_IN_NAV)
        files.append(file)
    methods = next(section["Methods"] for section in config.nav if "Methods" in section)
    methods[:] = sorted(file.src_uri for file in pages if file.src_uri.startswith("methods/"))
    return files


def on_page_markdown(markdown, page, **_):
    here = page.file.src_uri

    def moved(link):
        if not link["path"]:
            return link[0]
        return posixpath.relpath(address(resolved(link["path"], _origins[here])), posixpath.dirname(here))

    return LINK.sub(moved, markdown) if here in _origins else markdown
