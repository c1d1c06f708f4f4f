"""Keeps the user's files as they are, while their code runs.

There are three lines of defence:

1. Python's usual ways to a file, such as `open` and `os.remove`, are redirected to the file's
   shadow in the scratch folder (scratch.py). The code notices nothing.
2. An audit hook stops Python's other ways with a PermissionError.
3. That hook does not see into a C library or another process. Where the code has a process of its
   own, landlock.py stops those.
"""

import errno
import os
import shutil
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from randem.calling import scratch
from randem.calling.scratch import SCRATCH, is_within
from randem.calling.stand_ins import StandIn, for_functions, is_in_a_call

_WRITING_FLAGS = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_CACHING_LIBRARIES = ("matplotlib", "numba", "torch")  # each has a folder in ~/.cache
_CACHE_VARIABLES = ("NUMBA_CACHE_DIR", "JAX_COMPILATION_CACHE_DIR", "MPLCONFIGDIR")


# Which paths are protected, and where they lead.


@cache
def free_folders() -> tuple[str, ...]:
    """The folders that stay writable: devices and libraries' caches.

    One that holds the working folder may hold the user's files too, and is left out.
    """
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(os.path.join("~", ".cache"))
    folders = ["/dev", "/proc"]
    folders += [os.path.join(caches, library) for library in _CACHING_LIBRARIES]
    folders += [os.environ[name] for name in _CACHE_VARIABLES if os.environ.get(name)]
    real_folders = map(os.path.realpath, folders)
    return tuple(folder for folder in real_folders if not is_within(os.getcwd(), folder))


def _protected(path: Any) -> str | None:
    """The real place of a path that must not be written. None if it may be, or if it is no path."""
    if not isinstance(path, str | bytes | os.PathLike) or path in (os.devnull, ":memory:", ""):
        return None
    real = os.path.realpath(os.fsdecode(path))
    writable = list(free_folders())
    if SCRATCH.folder:
        writable.append(os.path.realpath(SCRATCH.folder))
    if "__pycache__" in real.split(os.sep) or any(is_within(real, folder) for folder in writable):
        return None
    return real


def _to_read(path: Any) -> Any:
    """The path to read in place of this one: its shadow if that has been saved, or else itself."""
    if not SCRATCH.saved:
        return path
    real = _protected(path)
    if real is None or SCRATCH.shadow(real) not in SCRATCH.saved:
        return path
    SCRATCH.reads += 1
    return SCRATCH.shadow(real)


def _to_write(path: Any, keeps_content: bool) -> Any:
    """The path to write in place of this one.

    For a write that `keeps_content`, as appending does, a new shadow starts as a copy of the file.
    """
    real = _protected(path)
    if real is None:
        return path
    shadow = SCRATCH.shadow(real)
    os.makedirs(os.path.dirname(shadow), exist_ok=True)
    if keeps_content and shadow not in SCRATCH.saved and os.path.isfile(real):
        shutil.copyfile(real, shadow)
    SCRATCH.saved.add(shadow)
    SCRATCH.writes += 1
    return shadow


# The substitutes. Each gets the `original` function, and then the arguments of the call.
# A path that comes with a `dir_fd` is relative to an open folder, so `_os_open`, `_look` and
# `_remove` do not redirect it.


def _open(original: Any, file: Any, mode: str = "r", *args: Any, **kwargs: Any) -> Any:
    only_reads = set(mode).isdisjoint("wax+")
    if only_reads:
        return original(_to_read(file), mode, *args, **kwargs)
    keeps_content = set(mode).isdisjoint("wx")
    return original(_to_write(file, keeps_content), mode, *args, **kwargs)


def _os_open(original: Any, path: Any, flags: int, *args: Any, **kwargs: Any) -> Any:
    if kwargs.get("dir_fd") is None:
        if flags & _WRITING_FLAGS:
            path = _to_write(path, keeps_content=not flags & os.O_TRUNC)
        else:
            path = _to_read(path)
    return original(path, flags, *args, **kwargs)


def _look(original: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    if not kwargs.get("dir_fd"):
        path = _to_read(path)
    return original(path, *args, **kwargs)


def _change(original: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    return original(_to_write(path, keeps_content=True), *args, **kwargs)


def _make_folder(original: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    if _protected(path) is None:
        return original(path, *args, **kwargs)
    if os.path.exists(path):
        raise FileExistsError(errno.EEXIST, "File exists", path)
    return os.makedirs(_to_write(path, keeps_content=False), exist_ok=True)


def _remove(original: Any, path: Any, *args: Any, **kwargs: Any) -> Any:
    """Remove only the shadow. To the code, a real file then seems to be still there."""
    real = None if kwargs.get("dir_fd") else _protected(path)
    if real is None:
        return original(path, *args, **kwargs)
    SCRATCH.remove(SCRATCH.shadow(real))
    return None


def _rename(original: Any, src: Any, dst: Any, **kwargs: Any) -> Any:
    source = _to_write(src, keeps_content=True)
    destination = _to_write(dst, keeps_content=False)
    original(source, destination, **kwargs)
    SCRATCH.saved.discard(source)
    SCRATCH.lasting.discard(source)


def _torch_save(original: Any, obj: Any, f: Any, *args: Any, **kwargs: Any) -> Any:
    return original(obj, _to_write(f, keeps_content=False), *args, **kwargs)


def _temporary_folder(original: Any) -> str:
    return SCRATCH.temporary()


# Each row has a module, some of its functions, and their substitute.
_REDIRECTED: list[tuple[str, list[str], Callable[..., Any]]] = [
    ("builtins", ["open"], _open),
    ("io", ["open"], _open),
    ("numpy.lib._datasource", ["open"], _open),  # behind savetxt and loadtxt
    ("os", ["open"], _os_open),
    ("os", ["stat", "chdir"], _look),
    ("os", ["chmod", "utime", "truncate"], _change),
    ("os", ["mkdir"], _make_folder),
    ("os", ["remove", "unlink", "rmdir"], _remove),
    ("os", ["rename", "replace"], _rename),
    ("shutil", ["rmtree"], _remove),
    ("sqlite3", ["connect"], _change),
    ("tempfile", ["gettempdir"], _temporary_folder),
    ("torch", ["save"], _torch_save),
]


def stand_ins() -> list[StandIn]:
    """The stand-ins that redirect files. The first call also adds the audit hook."""
    _add_audit_hook()
    redirections = []
    for module, names, substitute in _REDIRECTED:
        redirections += for_functions(module, names, substitute)
    return redirections


# The audit hook.

# The audit events that change a file, each with the positions of the arguments that name one.
_CHANGING_EVENTS = {
    "os.chmod": (0,),
    "os.chown": (0,),
    "os.link": (0, 1),
    "os.mkdir": (0,),
    "os.remove": (0,),
    "os.rename": (0, 1),
    "os.rmdir": (0,),
    "os.symlink": (1,),
    "os.truncate": (0,),
    "os.utime": (0,),
    "shutil.rmtree": (0,),
    "sqlite3.connect": (0,),
}
_NO_DIR_FD = -1  # what an event reports for a `dir_fd` that was not passed


@cache
def _add_audit_hook() -> None:
    """An audit hook cannot be removed, so this one is added once, and is idle between calls."""
    free_folders()  # fixed now, before the code can change the working folder or the environment
    scratch.settle_location()
    sys.addaudithook(_stop_other_changes)


def _stop_other_changes(event: str, args: tuple[Any, ...]) -> None:
    """Raise PermissionError if users' code is about to change a protected file."""
    if event != "open" and event not in _CHANGING_EVENTS:
        return  # at once, since Python has very many events
    if not is_in_a_call():
        return
    for path in _paths_changed_by(event, args):
        if real := _protected(path):
            raise PermissionError(errno.EACCES, "randem lets no trial run change your files", real)


def _paths_changed_by(event: str, args: tuple[Any, ...]) -> list[Any]:
    if event == "open":
        path, _, flags = args
        return [path] if flags & _WRITING_FLAGS else []
    if event in ("os.remove", "os.rmdir") and args[1] != _NO_DIR_FD:
        # The path is in an open folder, which Linux names in /proc. A link is removed and not
        # followed, so what changes is the folder that holds it.
        path, dir_fd = args
        return [os.path.dirname(os.path.join(f"/proc/self/fd/{dir_fd}", os.fsdecode(path)))]
    return [args[position] for position in _CHANGING_EVENTS[event]]
