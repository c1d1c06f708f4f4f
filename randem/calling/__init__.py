"""The one place that calls users' code. It seeds every generator, and keeps the user's files.

A check calls a simulator thousands of times. Each call must draw numbers that a seed fixes, and
must not overwrite the user's results or open a window. So every call looks like this:

    with controlled(seed, Held(function)):
        states = call_solver(function, ...)

    calls.py         those two functions, which serve solvers and simulators alike
    misbehaviour.py  the error that a failed call raises
    tracebacks.py    cuts the traceback in that error down
    stand_ins.py     swaps a library's function for a *stand-in*, for the length of a call

Random numbers:

    seeds.py         seeds the global generators
    held.py          seeds the generators that the code keeps for itself
    reach.py         finds the objects that the code can reach, and so those generators
    generators.py    seeds, saves and restores one generator of any library
    own_seeds.py     replaces a seed that the code sets

Side effects:

    scratch.py       the folder that takes what the code saves
    files.py         sends Python's writes there
    landlock.py      has Linux stop the writes that do not go through Python
    plots.py         makes plots cost nothing, and open no window
    costs.py         foresees a call whose time or memory would run away
    cutting.py       cuts a long run short

The limits on a call that hangs, crashes or floods its output need a process: solvers/process.py.
"""
