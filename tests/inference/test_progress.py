import os
import sys
from contextlib import redirect_stderr
from types import ModuleType

import pytest

from shoal.inference.progress import progress_bar

from ..life_cycle import tiny


def test_a_fit_draws_its_bar_on_a_terminal(capfd):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 80))
    with os.fdopen(device, "w") as terminal, redirect_stderr(terminal):
        tiny.model("plain", "thesis").fit(
            engine="embedded", chains=1, warmup=20, draws=5, progress="M0"
        )
        os.set_blocking(screen, False)
        shown = os.read(screen, 4096).decode()
    os.close(screen)
    assert "M0: sampling" in shown and "%|" in shown
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("notebook", "progress", "shown"),
    [(True, None, True), (True, False, False), (False, None, False), (False, "M0", False)],
)
def test_off_a_terminal_the_bar_shows_only_in_a_notebook(
    notebook, progress, shown, monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))
    if not notebook:
        monkeypatch.delitem(sys.modules, "ipykernel")
    with progress_bar(progress, "sampling") as advance:
        advance(0.5)
    assert ("Sampling" in capsys.readouterr().err) == shown
