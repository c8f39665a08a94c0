"""Run the examples in the README and docs, as written.

A page's `sh` and `python` blocks run in order, in one empty folder. A `bash` block is for a checkout: it
installs, tests or benchmarks, and is not run here.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_PLAIN_COMMAND = re.compile(r"qtower [\w .,:@/=+-]*( #.*)?")  # with nothing that a shell would expand


def examples(page: Path) -> list[tuple[str, str]]:
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def _run_process(language: str, text: str, folder: Path, python: Path) -> str | None:
    """The end of what an example printed, if it failed."""
    environment = {
        **os.environ,
        "PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}",
        "QDK_PYTHON_TELEMETRY": "none",
    }
    line = ["bash", "-eo", "pipefail", "-c", text] if language == "sh" else [str(python), "-c", text]
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
    return f"{done.stdout[-500:]}{done.stderr[-1500:]}" if done.returncode else None


def failures(page: Path, folder: Path, python: Path = Path(sys.executable)) -> list[str]:
    """Each example that fails, with the end of what it printed."""
    results = [(text, _run_process(language, text, folder, python)) for language, text in examples(page)]
    return [f"{text}\n{printed}" for text, printed in results if printed is not None]


def _shell_lines(block: str) -> list[str]:
    """A block's commands one by one, or the block whole if they may depend on each other through the shell."""
    if re.search(r"<<|\$|\||^\s*(cd|export|for|if) ", block, re.MULTILINE):
        return [block]
    lines = [line for line in block.replace("\\\n", " ").splitlines() if line.strip() and not line.startswith("#")]
    return lines if all(line.count("'") % 2 == 0 and line.count('"') % 2 == 0 for line in lines) else [block]


def run_in_this_process(page: Path) -> None:
    """Run a page in the current folder, and raise at its first failure. Only what needs a shell gets a process.

    That is several times quicker than `failures`, since libraries and kernels load once.
    """
    from qtower.cli.main import main

    for language, text in examples(page):
        if language == "python":
            script = Path(".example.py")
            script.write_text(text)
            runpy.run_path(str(script), run_name="__main__")
            continue
        for line in _shell_lines(text):
            if _PLAIN_COMMAND.fullmatch(line):
                if status := main(shlex.split(line, comments=True)[1:]):
                    raise RuntimeError(f"{line}\nended with status {status}")
            elif (printed := _run_process("sh", line, Path.cwd(), Path(sys.executable))) is not None:
                raise RuntimeError(f"{line}\n{printed}")
