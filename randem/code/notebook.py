"""The code cells of a notebook, as the source of one script.

A *magic* is a piece of IPython's own syntax, such as `%matplotlib inline`, which has no meaning in
Python. Most are skipped. Those that only time or profile some Python leave that Python behind.
"""

import ast
import re
import warnings
from pathlib import Path

_FORMAT = 4  # the version of the notebook format to which older ones are converted
_TIMED = re.compile(r"(\s*)%time\s+")  # the rest of the line is a statement
_MAGIC = re.compile(r"(\s*)([\w, ]+=\s*)?[%!?].*")  # also as `files = !ls`
_REQUEST_FOR_HELP = re.compile(r"(\s*)[\w.]+\?\??\s*")  # such as `np.sqrt?`
_CELL_MAGICS_AROUND_PYTHON = ("time", "capture", "prun")


def source_of(path: Path) -> str:
    """The notebook's code as one script. Raises ValueError unless it is a notebook in Python."""
    import nbformat

    try:
        with warnings.catch_warnings(action="ignore"):
            text = path.read_text(encoding="utf-8-sig")
            stored = nbformat.reader.reads(text)  # type: ignore[no-untyped-call]
            notebook = nbformat.convert(stored, _FORMAT)  # type: ignore[no-untyped-call]
        cells = [str(cell.source) for cell in notebook.cells if cell.cell_type == "code"]
        language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    except Exception as error:  # nbformat raises whatever it meets in a damaged file
        raise ValueError(f"it is no Jupyter notebook ({error!s:.200})") from None
    if not str(language).lower().startswith("python"):
        raise ValueError(f"it is a notebook in {language!s:.40}. Save its paths, and check those")
    return "".join(f"{_cell_in_python(cell)}\n" for cell in cells)


def _cell_in_python(source: str) -> str:
    """The cell without its magics.

    Only a line that Python rejects is taken for a magic, since % may also continue a formula.
    """
    lines = source.strip("\n").split("\n")
    if lines[0].startswith("%%"):
        cell_magic = re.sub(r"^%%(\w*).*", r"\1", lines.pop(0))
        if cell_magic not in _CELL_MAGICS_AROUND_PYTHON:
            return ""
    while (k := _first_rejected(lines)) is not None:
        mended = _line_in_python(lines[k])
        if mended == lines[k]:
            break  # a real syntax error, which is reported when the script is parsed
        lines[k] = mended
    return "\n".join(lines)


def _first_rejected(lines: list[str]) -> int | None:
    """The index of the first line with a syntax error, if there is one."""
    try:
        ast.parse("\n".join(lines))
    except SyntaxError as error:
        return min(error.lineno or 1, len(lines)) - 1
    return None


def _line_in_python(line: str) -> str:
    """What stands for a magic, with its indentation. Any other line stays as it is."""
    if _TIMED.match(line):
        return _TIMED.sub(r"\1", line, count=1)
    if line.startswith("%pylab"):
        return "from pylab import *"
    if magic := _MAGIC.fullmatch(line) or _REQUEST_FOR_HELP.fullmatch(line):
        indentation = magic[1]
        return f"{indentation}pass"
    return line
