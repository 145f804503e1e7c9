"""Running a report's cells in a kernel of this very interpreter, which never outlives us."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook

from shoal._errors import InputError

_LONGEST_SOCKET_PATH = 90  # bytes; the systems' limits start at 104


class RenderError(RuntimeError):
    """The report could not be made, through no fault of the user's input."""


class _ThisInterpreter(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        # -P and ignore_cwd: nothing in the output folder can be imported by accident.
        launch = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        options = ["--IPKernelApp.ignore_cwd=True", "--HistoryManager.enabled=False"]
        return KernelSpec(argv=launch + options, language="python", display_name="shoal")


def run_cells(sources: list[str], folder: Path, scratch: Path) -> list[list[Any]]:
    """The outputs of each cell, run in `folder`. The kernel exits by itself if we are killed."""
    notebook = new_notebook(cells=[new_code_cell(source) for source in sources])
    manager = _start_kernel(folder, scratch)
    client = NotebookClient(notebook, km=manager, timeout=None, startup_timeout=300)
    try:
        # In a thread, nbclient cannot take over Ctrl-C, nor clash with a notebook's event loop.
        with ThreadPoolExecutor(1) as pool:
            try:
                running = pool.submit(_execute, client)
                while not running.done():
                    wait([running], timeout=0.2)  # Windows cannot interrupt an endless wait
            finally:
                manager.provisioner.process.kill()  # type: ignore[union-attr]
        running.result()
    except CellExecutionError as error:
        if error.ename == InputError.__name__:
            raise InputError(error.evalue) from None
        plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        raise RenderError(f"{folder / 'report.qmd'}: a cell failed.\n{plain}") from None
    except RuntimeError as error:
        raise RenderError(f"{folder / 'report.qmd'}: Python stopped ({error}).") from error
    finally:
        manager.shutdown_kernel(now=True)
    return [cell.outputs for cell in notebook.cells]


def _execute(client: NotebookClient) -> None:
    try:
        client.execute()
    finally:
        if client.kc is not None:
            client.kc.stop_channels()


def _start_kernel(folder: Path, scratch: Path) -> KernelManager:
    manager = KernelManager(
        kernel_spec_manager=_ThisInterpreter(),
        connection_file=str(scratch / "kernel.json"),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
    )
    socket = str(scratch / "k")
    if os.name == "posix" and len(os.fsencode(socket)) < _LONGEST_SOCKET_PATH:
        manager.transport, manager.ip = "ipc", socket  # opens no port
    environment = os.environ | {"IPYTHONDIR": str(scratch), "MPLBACKEND": "agg"}
    manager.start_kernel(
        cwd=str(folder), env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    return manager
