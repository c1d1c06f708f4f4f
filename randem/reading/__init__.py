"""Reads code as its author wrote it, such as euler(f, g, x0, T, N), and makes it a candidate.

Names propose the role of each parameter, and probes settle it. A probe is a call with 6 paths and
7 or 11 steps, so that each axis shows. Whether the code is right never enters the reading, and nor
does its kind: a class or a script comes as the same `Code` as a function does.

    bindings.py      what `--bind` says
    names.py         the roles that a name proposes, and model.py those that the equation gives
    roles.py         each way to share the roles out
    reading.py       a reading, as a value, and in words
    own.py           the values, types and clock of the run that its user makes
    layout.py        where the states and the times lie in a result, which parts.py takes apart
    caller.py        calls code under a reading, and coefficients.py gives it f and g
    probes.py        one trial call, which limits.py keeps cheap
    optional_clock.py  the other ways to call it, where its clock has optional parameters
    search.py        the first reading that the probes bear out, or else refusals.py

The search tries three forms in turn:

    as_solver.py     it takes f and g
                     (langevin.py refuses a force that comes without its equation)
    as_simulator.py  it has its model built in, and its step can be set
                     (with evidence.py where in doubt, and flattened.py for arrays)
    as_it_runs.py    it can only be run as it is, see holders_of_paths.py and own_times.py

A reading then becomes a candidate:

    clock.py         measures which time each state belongs to
    batching.py      code for one path as code for many
    solving.py       a run in the code's own units, or a loop of its single steps
    candidate.py     the code as a candidate like any other
"""
