"""Users' code of every kind, behind one small interface: named parameters, and a way to run.

A simulator may be a function of `mu` and `dt`, a class whose constructor takes them, or a script
that assigns them at its top. Each becomes a `Code` with the parameters `mu` and `dt`, which
`code.run({"dt": 0.01})` runs. A parameter that is left out keeps its *own value*, which is the one
that its author gave it. What a parameter means is not known here: reading/ finds that out.

    base.py         the interface, `Code`
    kinds.py        picks the kind of some code

The kinds, one a file:

    function.py     a function, also as a partial, behind a wrapper or compiled
    factory.py      a function that returns the function to judge
    objects.py      a method, of an object as it is or of one that is built for each run
    open_methods.py a method of a class that leaves its drift to a subclass
    script.py       the top-level code of a script or a notebook
    inside.py       a function or a method whose states stay in its local variables
    named.py        what those two share: states that are left under names
    watching.py     and the states that a loop overwrites

Two files add parameters to code of any kind:

    fields.py       the fields of a dataclass, a dict or a tuple that it takes
    constants.py    the top-level names of its module

And these give own values to parameters that have no default:

    own_call.py     the arguments with which the file itself calls the code
    call_sites.py   finds those calls, each with the statements that lead to it
    lineage.py      which values in those statements come from which
    worked_out.py   works out the arguments of one call, without making it

These read the source of a function:

    signatures.py   its parameters, whatever its annotations name
    uses.py         what it does with its arguments
    flow.py         which of its values are worked out from which
    sums.py         where it draws noise and adds it up
    turns.py        which of its loops takes the steps of a variable, and how many
    aliases.py      what it may change in place, also under another name
    members.py      what it takes out of one argument

And these read the source of a file:

    files.py        loads a file or a module, and finds the object that `file.py:name` names
    packages.py     imports the package in which that file lies
    notebook.py     turns a notebook into a script
    statements.py   the names that one top-level statement reads and writes
    slices.py       the statements that a name depends on
    demonstrations.py those that only try the file's code out
    program.py      runs the statements
    script_source.py finds the variables of a script that may hold paths
    script_states.py picks those of the equation, and the statement with which their run ends
    script_objects.py and those that it keeps on an object
    views.py        tells a statement that only rearranges paths from one that makes new ones
    script_edits.py takes out its questions and prints
    script_sweeps.py and all but the last turn of a sweep
    script_loops.py watches the top-level loop that overwrites them
    fingerprint.py  shows whether a statement has changed a value
    literals.py     finds the assignments whose value may be replaced
"""
