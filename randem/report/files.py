"""Report files: refused early if they cannot be written, and written whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from randem.arguments import UsageError

File = str | os.PathLike[str] | None
# The suffix of a figure's or a table's file gives its format.
_SUFFIXES = {"figure": (".pdf", ".svg", ".png"), "table": (".tex", ".csv")}


def _draft_beside(path: Path) -> Path:
    """An unused name in the same folder, from which a rename is atomic."""
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def _is_stream(path: Path) -> bool:
    """Whether the path is such as /dev/stdout, which is written to and must not be replaced."""
    return path.is_char_device() or path.is_fifo()


def refuse_unwritable(paths: Iterable[Any], inputs: Iterable[Any] = ()) -> None:
    """Raises UsageError for a report file that cannot be written. None stands for no file.

    `inputs` may hold files or TARGETs that the job reads, which a report must not overwrite.
    """
    taken = set()
    for source in inputs:
        if isinstance(source, str | os.PathLike):
            name = os.fsdecode(source)
            file_of_a_target, _, _ = name.rpartition(":")
            taken |= {os.path.realpath(name), os.path.realpath(file_of_a_target)}
    for path in paths:
        if path is None:
            continue
        try:
            if not _is_stream(Path(path)):
                _try_writing(path, taken)
                taken.add(os.path.realpath(path))
        except OSError as error:
            raise UsageError(f"cannot write {str(path)!r}: {error.strerror}") from None


def _try_writing(path: Any, taken: set[str]) -> None:
    """Raises the OSError that writing this file would, and leaves the file as it is."""
    real = Path(os.path.realpath(path))
    if real.is_dir() or str(path).endswith(os.sep):
        raise OSError(0, "it is a folder")
    if str(real) in taken:
        raise OSError(0, "the job also reads or writes that file")
    if real.exists() and not os.access(real, os.W_OK):
        raise OSError(0, "it is read-only")
    trial = _draft_beside(real)
    trial.touch()
    trial.unlink()


def refuse_unfit(paths: Mapping[str, File], inputs: Iterable[Any] = ()) -> None:
    """Raises UsageError for a file whose suffix names no format, or that cannot be written.

    `paths` maps a kind of report, such as "figure", to its file or to None.
    """
    for kind, suffixes in _SUFFIXES.items():
        path = paths.get(kind)
        if path is not None and Path(path).suffix.lower() not in suffixes:
            raise UsageError(
                f"{kind}={os.fspath(path)!r} must end in {', '.join(suffixes[:-1])} or "
                f"{suffixes[-1]}, which gives its format"
            )
    refuse_unwritable(paths.values(), inputs)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replaces the file only once all of the content is on the disk. Links and modes are kept."""
    data = content.encode() if isinstance(content, str) else content
    real = Path(os.path.realpath(path))
    draft = _draft_beside(real)
    try:
        if _is_stream(path):
            path.write_bytes(data)
            return
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if real.exists():
            draft.chmod(real.stat().st_mode)
        draft.replace(real)
    except OSError as error:
        raise UsageError(f"cannot write {str(path)!r}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def write(
    result: Any, paths: Mapping[str, Any], renderers: Mapping[str, Any] | None = None
) -> None:
    """Writes a result in each format that `paths` maps to a file, and not to None.

    `renderers` maps each format to a function of the result, for a result that has its own.
    """
    for kind, file in paths.items():
        if file is None:
            continue
        path = Path(file)
        content = renderers[kind](result) if renderers else _rendered(result, kind, path)
        write_atomically(path, content)


def _rendered(result: Any, kind: str, path: Path) -> str | bytes:
    """Calls `render` in the format's module. That loads only now, since some take a second."""
    name = "stored" if kind == "json" else kind
    module = import_module(f"randem.report.{name}")
    if kind == "json" or kind in _SUFFIXES:  # these depend on the file's folder or suffix
        return module.render(result, path)
    return module.render(result)
