"""Users' code of every kind, behind one small interface: named parameters, and a way to run.

Nothing here knows what a parameter means. That is for reading/ to find out.

    base.py         the interface, `Code`
    kinds.py        picks the kind of some code

The kinds, one a file:

    function.py     a function, also as a partial, behind a wrapper or compiled
    objects.py      a method, of an object as it is or of one that is built for each run
    factory.py      a function that returns the function to judge
    script.py       the top-level code of a script or a notebook

Two files add parameters to any of those:

    fields.py       the fields of a dataclass, a named tuple or a dict
    constants.py    the top-level names of its module

And these read its source:

    files.py        a file as a program, with notebook.py, and the objects that it defines
    statements.py   the names that one top-level statement reads and writes
    program.py      runs the statements, and finds those that a name depends on
    literals.py     which of them assign a value that may be replaced
    fingerprint.py  shows whether a statement has changed a value
    signatures.py   a function's parameters, whatever its annotations name
    uses.py         what a function does with its arguments
"""
