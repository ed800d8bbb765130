"""Follows a tutorial as a reader would. Run as a script, it writes the output and figures into the pages.

A block that opens with a comment such as `# mine.py` is saved under that name. Each line of an `sh` block is
run. A `text` block shows what the `sh` block before it printed: the part that the regular expression in
`<!-- shows: ... -->` matches, if that comment stands before it.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PAGES = sorted((Path(__file__).parents[2] / "docs/tutorials").glob("*.md"))
BLOCK = re.compile(r"(?ms)^(?:<!-- shows: (?P<part>[^\n]*) -->\n)?```(?P<kind>\w+)\n(?P<text>.*?)^```")
PROGRAMS = {"python": [sys.executable], "benchbed": [sys.executable, "-m", "benchbed"]}


def follow(page, folder, *, patient=False):
    """Each `text` block, with what belongs in it now. If `patient`, no computer misses a deadline."""
    printed = ""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if named := re.match(r"# (\S+\.\w+)\n", block["text"]):
            (folder / named[1]).write_text(block["text"], encoding="utf-8")
        elif block["kind"] == "sh":
            lines = re.sub(r"--deadline \S+", "--deadline 9s", block["text"]) if patient else block["text"]
            printed = "".join(_run(line, folder) for line in lines.replace("\\\n", "").splitlines())
        elif block["kind"] == "text":
            part = re.search(block["part"] or r"\S.*", printed, re.MULTILINE | re.DOTALL)
            assert part, f"{page.name}: nothing matches {block['part']} in:\n{printed}"
            yield block, "".join(f"{line.rstrip()}\n" for line in part[0].rstrip().splitlines())


def figures(page):
    return re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text(encoding="utf-8"))


def _run(line, folder):
    program, *arguments = shlex.split(line, comments=True)
    command = [*PROGRAMS[program], *arguments]
    command.insert(1, "-Xutf8")
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
    return done.stdout.replace("\\", "/").replace(f"{folder.resolve().as_posix()}/", "")


def rewrite(page):
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        for block, output in reversed(list(follow(page, Path(scratch)))):
            text = text[: block.start("text")] + output + text[block.end("text") :]
        for name in figures(page):
            shutil.copy(Path(scratch, name), page.parent)
    page.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        rewrite(page)
        print(f"Wrote {page.name}. Check that its sentences still fit its output.")
