"""Finding a study file and parsing its TOML."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from shoal._errors import InputError, suggest
from shoal._files import bundled

STUDY_FILE = "study.toml"
MAX_BYTES = 1_000_000


def bundled_studies() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(bundled("data").glob(f"*/{STUDY_FILE}"))}


def locate(study: str | Path) -> Path:
    """The file meant by a path, a folder that holds study.toml, or a bundled name."""
    shipped = bundled_studies()
    try:
        path = Path(study).expanduser()
        own = path / STUDY_FILE if path.is_dir() else path
        exists = own.is_file()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{study}: cannot be read ({error}).") from None
    if isinstance(study, str) and study in shipped:
        if exists and not own.samefile(shipped[study]):
            raise InputError(
                f"{study!r} could be the bundled study or your own {own}. "
                f"Write ./{own} for yours, or go to another folder for the bundled one."
            )
        return shipped[study]
    if exists:
        return own
    nearby = [str(path.with_name(file.name)) for file in own.parent.glob("*.toml") if path.name]
    names = nearby if path.suffix == ".toml" and nearby else [*shipped]
    raise InputError(f"{own}: no such study file or bundled study. {suggest(str(study), names)}")


def study_name(path: Path) -> str:
    """The file's stem or, for study.toml, the name of its folder."""
    return (path.name == STUDY_FILE and path.resolve().parent.name) or path.stem


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is over {MAX_BYTES // 10**6} MB, too large for a study file.")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: is not UTF-8 text. Save it as UTF-8.") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is not valid TOML: its brackets nest too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_hint(text, str(error))}") from None


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return " Write paths with / or in 'single quotes'."
    if re.search(r"=\s*\d+,\d", line):
        return " Write decimals with a point."
    if re.search(r"=\s*(TRUE|True|FALSE|False)\b", line):
        return " Write true and false in lower case."
    return " Text goes in quotes." if re.search(r"=\s*[^\W\d]", line) else ""
