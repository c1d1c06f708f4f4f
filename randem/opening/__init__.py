"""From what the user names to a candidate.

The user names a program, a Python object, or a TARGET, which is a text such as `file.py:name`. A
*candidate* wraps any of these in the one call that the checks know: inputs go in, and states come
out (solvers/base.py).

`open_candidate` is the way in. Python code that comes as a TARGET, or with a timeout, is imported
and run in a process of its own, the *host*. Code that hangs or crashes then fails a check, and does
not end randem.

    candidates.py   a program, or Python code here or in a host
    targets.py      the object that a TARGET names
    listing.py      the targets that a file offers
    choosing.py     a library's solver, a function in the exact form, or code that must be read
    isolated.py     the candidate that stands for a host, and the requests that it sends there
    host.py         the process that answers them
"""
