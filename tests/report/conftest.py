"""A made-up kind of analysis, so that the machinery is tested apart from any model."""

import shutil
import sys

import pytest

from shoal._files import bundled
from shoal.report import templates
from shoal.report.folder import claim_folder, write_summary


@pytest.fixture
def hostile():
    return (
        '<script>window.ran = 1</script> <img src="x.png"> ```{python}\n1/0\n``` {{ 7*7 }} '
        "{% raw %} {{< include x.qmd >}} $a_b$ $\\oops$ @ref [@fig-x] `{python} 1/0` \n---\n"
        "# *a* | \\ &amp; \"q\" 'r' ::: -- ..."
    )


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Make an output folder whose one analysis is reported by the given template."""
    reports = shutil.copytree(bundled("reports"), tmp_path / "reports")
    frame = reports / "study.qmd"
    frame.write_text(frame.read_text("utf-8").replace("shoal.load(", "str("), "utf-8")
    monkeypatch.setattr(templates, "bundled", lambda _: reports)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))

    def make(template, title="A title", description="", **entry):
        (reports / "made_up.qmd").write_text(template, "utf-8")
        folder = claim_folder(tmp_path / "out put")
        (folder / "first").mkdir(exist_ok=True)
        (folder / "first" / "result.nc").touch()
        write_summary(folder, title, description, {}, {"first": {"kind": "made-up", **entry}})
        return folder

    return make


@pytest.fixture
def quarto_stand_in(tmp_path):
    """Put on the path a script named quarto. It is NOT Quarto: it records how it was called."""
    if sys.platform == "win32":
        pytest.skip("the stand-in is a POSIX script")

    def install(ending):
        script = tmp_path / "bin" / "quarto"
        script.parent.mkdir()
        record = tmp_path / "call.json"
        script.write_text(
            f"#!{sys.executable}\nimport json, os, pathlib, sys\n"
            "call = dict(args=sys.argv[1:], files=os.listdir())\n"
            "call['python'] = os.environ['QUARTO_PYTHON']\n"
            f"pathlib.Path({str(record)!r}).write_text(json.dumps(call))\n{ending}\n"
        )
        script.chmod(0o755)
        return record

    return install


@pytest.fixture(scope="module")
def browse():
    """Open a file in headless Chromium; give the page, and whatever else it asked for."""
    api = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    chromium = next(found, None)
    if chromium is None:
        pytest.skip("no Chromium on the path")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def visit(path):
            page, asked = browser.new_page(offline=True), []
            page.on("request", lambda request: asked.append(request.url))
            page.goto(path.as_uri())
            return page, [u for u in asked if u != path.as_uri() and not u.startswith("data:")]

        yield visit
        browser.close()
