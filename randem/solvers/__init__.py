"""Every kind of solver behind one call: `answer = candidate(inputs)`.

A *candidate* is the solver or simulator that is being judged. Its `traits` say what it can be
given. Its `inputs` are an equation, starts, a grid, a seed and perhaps the noise. Its answer has
the states, (paths, n + 1, d) or only the last, (paths, d). If it gives no usable answer, the call
raises `Misbehaviour`.

A *solver* is given the drift, and perhaps the diffusion. A *simulator* has its equation built in,
and is given at most the values of its parameters.

    base.py         `Candidate` and its `Answer`
    inputs.py       what one call is given
    traits.py       what a candidate can be given, and what reading it has shown
    clocks.py       the part of that which says when its states are taken
    how_to_call.py  the user's options that say how to call it

The kinds of candidate. Code that must first be read becomes one in reading/.

    function.py     a Python function in the exact form, solve(drift, x0, times, dW, ...)
    library.py      a solver of diffrax, torchsde or sdeint, through its file in adapters/
    command.py      a program in any language
    recorded.py     paths that were recorded, and cannot be run

Two make a candidate from another:

    backward.py     on a grid of decreasing times
    ways.py         with optional parameters left out

The drift and the diffusion, as a Python solver gets them:

    watching.py     notes the times and the precision with which the drift is called
    counting.py     counts its calls
    pytrees.py      lets JAX compile once for many equations

A candidate in another process:

    spawning.py     starts the process
    process.py      asks it, and ends it if it hangs or floods
    frames.py       the messages to and from a process that hosts Python code
    settings.py     the settings of JAX and torch that such a process must share
"""
