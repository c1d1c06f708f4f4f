"""The scratch folder, which takes the files that users' code saves.

It shadows the file system. The *shadow* of /home/ada/paths.npy is the file
<scratch>/saved/home/ada/paths.npy. Once that has been saved, the code reads it in place of the real
one.
"""

import atexit
import os
import shutil
import tempfile

# The real functions. While users' code runs, files.py has swapped those in their modules.
_gettempdir = tempfile.gettempdir
_rmtree = shutil.rmtree


class Scratch:
    """The scratch folder and the shadows in it. The folder is made when it is first needed."""

    def __init__(self) -> None:
        self.folder: str | None = None
        self.saved: set[str] = set()  # the shadows that exist, of files and of folders
        self.lasting: set[str] = set()  # those that were saved while the code was loaded
        self.writes = 0  # how often a shadow has been written
        self.reads = 0  # how often one has been read

    def temporary(self) -> str:
        """The folder for the code's own temporary files, which a C library may write too."""
        folder = self._inside("temporary")
        os.makedirs(folder, exist_ok=True)
        return folder

    def shadow(self, real: str) -> str:
        """The path that stands for an absolute path. A drive such as C: becomes a folder."""
        return self._inside("saved", real.replace(":", "").lstrip(os.sep))

    def keep(self) -> None:
        """Let all that has been saved so far outlast `forget`."""
        self.lasting |= self.saved

    def forget(self) -> None:
        """Delete what earlier runs have saved, so that the next starts from the user's files."""
        if len(self.saved) == len(self.lasting):
            return
        for shadow in self.saved - self.lasting:
            _delete(shadow)
        self.saved = set(self.lasting)

    def remove(self, shadow: str) -> None:
        """Delete one shadow, with all that is inside it."""
        _delete(shadow)
        self.saved = {path for path in self.saved if not is_within(path, shadow)}
        self.lasting &= self.saved

    def _inside(self, *parts: str) -> str:
        if self.folder is None:
            self.folder = os.path.join(_gettempdir(), f"randem-{os.urandom(8).hex()}")
            os.mkdir(self.folder, 0o700)
            atexit.register(_rmtree, self.folder, ignore_errors=True)
        return os.path.join(self.folder, *parts)


SCRATCH = Scratch()


def settle_location() -> None:
    """Have `tempfile` choose its folder now, since its trial write would be redirected later."""
    _gettempdir()


def is_within(path: str, folder: str) -> bool:
    """Whether the path is the folder itself, or lies inside it."""
    return os.path.join(path, "").startswith(os.path.join(folder, ""))


def _delete(shadow: str) -> None:
    if os.path.isdir(shadow):
        _rmtree(shadow, ignore_errors=True)
    elif os.path.lexists(shadow):
        os.remove(shadow)
