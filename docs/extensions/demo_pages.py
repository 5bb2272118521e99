"""A page for each demo, with what it prints and draws, and the tutorial as a notebook."""

import ast
import subprocess
import sys
from pathlib import Path

import jupytext
from sphinx.errors import ExtensionError
from sphinx.util.display import status_iterator

ROOT = Path(__file__).parents[2]


def demo_page(script, folder, quick):
    """Run a demo in a folder, and return its page."""
    command = [sys.executable, script, *(["--quick"] if quick else [])]
    run = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    if run.returncode:
        raise ExtensionError(f"{script.name} failed:\n{run.stderr}")
    source = script.read_text("utf-8")
    about = ast.get_docstring(ast.parse(source)).replace("*", r"\*").replace("$", r"\$")
    return (
        f"# {script.stem}\n\n{about}\n\n![What the demo draws]({script.stem}.png)\n\n"
        f"```text\n{run.stdout}```\n\n## Source\n\n````python\n{source}````\n"
    )


def write_pages(app):
    folder = Path(app.srcdir) / "generated" / "demos"
    folder.mkdir(parents=True, exist_ok=True)
    scripts = [p for p in sorted(ROOT.glob("demos/*.py")) if "def main(" in p.read_text("utf-8")]
    for script in status_iterator(scripts, "running demos... ", length=len(scripts)):
        page = folder / f"{script.stem}.md"
        if not page.exists() or page.stat().st_mtime < script.stat().st_mtime:
            page.write_text(demo_page(script, folder, app.config.quick_demos), "utf-8")
    names = "".join(f"{script.stem}\n" for script in scripts)
    index = f"# Demos\n\n```{{toctree}}\n:maxdepth: 1\n\n{names}```\n"
    (folder / "index.md").write_text(index, "utf-8")
    jupytext.write(jupytext.read(ROOT / "docs/tutorial.md"), folder.parent / "tutorial.ipynb")


def offer_notebook(app, name, source):
    if name == "tutorial":
        link = "{download}`Download this page as a notebook <generated/tutorial.ipynb>`."
        source[0] = source[0].replace("\n\n", f"\n\n{link}\n\n", 1)


def setup(app):
    app.add_config_value("quick_demos", False, "env", bool)
    app.connect("builder-inited", write_pages)
    app.connect("source-read", offer_notebook)
