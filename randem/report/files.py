"""Report files: refused early if they cannot be written, and written whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from randem.arguments import UsageError

File = str | os.PathLike[str] | None
_SUFFIXES = {"figure": (".pdf", ".svg", ".png"), "table": (".tex", ".csv")}  # give their format
_NEED_THEIR_PATH = ("json", *_SUFFIXES)


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def _is_stream(path: Path) -> bool:
    """Such as /dev/stdout, which must not be replaced."""
    return path.is_char_device() or path.is_fifo()


def refuse_unwritable(paths: Iterable[Any], inputs: Iterable[Any] = ()) -> None:
    """`inputs` are files or TARGETs that the job reads, which a report must not overwrite."""
    names = [os.fsdecode(name) for name in inputs if isinstance(name, str | os.PathLike)]
    taken = {os.path.realpath(n) for name in names for n in (name, name.rpartition(":")[0])}
    for given in (path for path in paths if path is not None):
        try:
            if _is_stream(Path(given)):
                continue
            path = Path(os.path.realpath(given))
            if path.is_dir() or str(given).endswith(os.sep):
                raise OSError(0, "it is a folder")
            if str(path) in taken:
                raise OSError(0, "the job also reads or writes that file")
            if path.exists() and not os.access(path, os.W_OK):
                raise OSError(0, "it is read-only")
            (trial := _beside(path)).touch()
            trial.unlink()
        except OSError as error:
            raise UsageError(f"cannot write {str(given)!r}: {error.strerror}") from None
        taken.add(str(path))


def refuse_unfit(paths: Mapping[str, File], inputs: Iterable[Any] = ()) -> None:
    """As `refuse_unwritable` for files by their kind, and also if a suffix names no format."""
    for kind, (*others, last) in _SUFFIXES.items():
        path = paths.get(kind)
        if path is not None and Path(path).suffix.lower() not in (*others, last):
            raise UsageError(
                f"{kind}={os.fspath(path)!r} must end in {', '.join(others)} or {last}, "
                "which gives its format"
            )
    refuse_unwritable(paths.values(), inputs)


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    real = Path(os.path.realpath(path))
    draft = _beside(real)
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
    """`paths` maps a format to its file, or to None. A format's code loads only if it is used."""
    for kind, path in ((kind, Path(path)) for kind, path in paths.items() if path is not None):
        module = import_module(f"randem.report.{'stored' if kind == 'json' else kind}")
        render = partial(module.render, path=path) if kind in _NEED_THEIR_PATH else module.render
        write_atomically(path, (renderers[kind] if renderers else render)(result))
