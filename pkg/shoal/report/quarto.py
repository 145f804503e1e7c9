"""Rendering with the user's own Quarto."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from shoal.report.kernel import RenderError


def render(quarto: str, folder: Path, scratch: Path) -> Path:
    """Turn scratch/report.qmd into scratch/report.html, running its cells in `folder`."""
    command = [quarto, "render", "report.qmd", "--to", "html"]
    command += ["--execute-dir", str(folder.resolve()), "--no-execute-daemon"]
    environment = os.environ | {"QUARTO_PYTHON": sys.executable, "JUPYTER_PREFER_ENV_PATH": "1"}
    try:
        process = subprocess.Popen(
            command,
            cwd=scratch,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        raise RenderError(f"{quarto} could not be started ({error.strerror}).") from error
    with process:
        try:
            log = process.communicate()[0].decode(errors="replace").strip()
        except BaseException:
            _end_with_children(process.pid)
            raise
    page = scratch / "report.html"
    if process.returncode or not page.is_file():
        raise RenderError(f"Quarto wrote no report (status {process.returncode}).\n{log[-2000:]}")
    return page


def _end_with_children(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [*parent.children(recursive=True), parent]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
