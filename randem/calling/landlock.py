"""Has Linux itself refuse every change to a file, by this process and by those that it starts.

The calls and constants are those of landlock(7). A *ruleset* names the rights that are taken away,
and each rule gives them back beneath one folder. That needs no privilege, and cannot be undone.
"""

import ctypes
import os
import re
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress

# The numbers of the system calls.
_CREATE_RULESET = 444
_ADD_RULE = 445
_RESTRICT_SELF = 446

_ASK_VERSION = 1  # LANDLOCK_CREATE_RULESET_VERSION
_PATH_BENEATH = 1  # LANDLOCK_RULE_PATH_BENEATH
_SET_NO_NEW_PRIVS = 38  # for prctl. A process without privileges must set it to restrict itself

# The rights to change something, by the version of Landlock that added them.
_RIGHTS = {
    1: 0b1_1111_1111_0010,  # to write a file, and to remove or make an entry of any kind
    2: 1 << 13,  # to move an entry
    3: 1 << 14,  # to truncate a file
}

# How C libraries, and the programs that a run starts, say that they could not write a file.
_COULD_NOT_WRITE = re.compile(
    r"(?i)permission denied|(unable to|cannot|can't|could not|couldn't|fail\w* (to|on)) "
    r"(\w+ )?(open|creat|writ)\S* .*file"
)
_OF_A_READ = re.compile(r"(?i)no such file|not found|does not exist|FileNotFoundError")

_is_in_force = False


def may_have_caused(error: str) -> bool:
    """Whether an error with this text may come of a write that has been forbidden here."""
    return _is_in_force and bool(_COULD_NOT_WRITE.search(error)) and not _OF_A_READ.search(error)


def forbid_changes(but_in: Iterable[str]) -> bool:
    """Forbid all changes outside these folders. Returns whether the system could do that."""
    global _is_in_force
    if sys.platform != "linux":
        return False
    libc = ctypes.CDLL(None)
    version = libc.syscall(_CREATE_RULESET, None, ctypes.c_size_t(0), _ASK_VERSION)
    if version < 1:
        return False

    rights = sum(bits for since, bits in _RIGHTS.items() if since <= version)
    taken_away = struct.pack("=Q", rights)
    ruleset = libc.syscall(_CREATE_RULESET, taken_away, ctypes.c_size_t(len(taken_away)), 0)
    if ruleset < 0:
        return False

    for folder in but_in:
        with suppress(OSError):
            os.makedirs(folder, exist_ok=True)
            descriptor = os.open(folder, os.O_PATH)
            rule = struct.pack("=Qi", rights, descriptor)
            libc.syscall(_ADD_RULE, ruleset, _PATH_BENEATH, rule, 0)
            os.close(descriptor)

    unused = ctypes.c_ulong(0)
    libc.prctl(_SET_NO_NEW_PRIVS, ctypes.c_ulong(1), unused, unused, unused)
    _is_in_force = libc.syscall(_RESTRICT_SELF, ruleset, 0) == 0
    os.close(ruleset)
    return bool(_is_in_force)
