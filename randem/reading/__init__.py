"""Reads code as its author wrote it, such as euler(f, g, x0, T, N), and makes it a candidate.

Names propose a role for each parameter: f the drift, T the end time, N a count of steps or of
paths. Each proposal, with shapes for the arguments, is a *reading*. A *probe* calls the code under
it, with 6 paths and 7 or 11 steps, so that each axis of the result shows by its length. The first
reading that the probes bear out is kept. Whether the code is right does not enter the reading, but
for one choice in hidden_loop.py. Nor does its kind: a class or a script comes as the same `Code` as
a function does.

The other terms that these files share:

    candidate    the code behind the one call that the checks know (solvers/base.py)
    solver       code that is given f, and perhaps g
    simulator    code that has its equation built in
    bound        given to a parameter by the option --bind
    own          as in the user's own run: the bound value, or else the default
    clock        the first time, the end T, the step dt and the count N, and how the code uses them
    trial        values of an equation's parameters and starts, at which a simulator is probed
    time scale   a time over which the equation's coefficients change little. Each trial has one
    tiny step    2^-16 of that time scale
    move         a state minus the state before it, or minus the start

assembly.py is the way in. The files, in reading order:

What a reading is
    names.py             the roles, and those that a name proposes
    bindings.py          what `--bind` says
    roles.py             each way to share the roles out
    parts.py             the arrays in a result, each with its place
    layout.py            which of those hold the states, and the order of their axes
    reading.py           a reading as a value, and in_words.py as its author is shown it
    own.py               the values and the clock of the run that the code's user makes

Calling code under a reading
    caller.py            one call, and coefficients.py the f and g that it is given
    probes.py            one trial call, which limits.py keeps cheap, and misread.py its failure
    variants.py          the libraries, keys and orders of axes to try
    layout_search.py     the layout that two probes show

The search, which tries three forms in turn
    search.py            the first reading that the probes bear out, or else refusals.py
    indexed.py           first, a step(i) that fills one row becomes a whole run
    forms.py             one pass over the forms, and over the readings of each
    as_solver.py         1. the code takes f and g
      packed.py            also in one object or a pair
      langevin.py          a force needs its equation, which langevin_text.py suggests
    as_simulator.py      2. its model is built in, and its step can be set
      model.py             the roles that the equation gives, or guessing.py if there is none
      flattened.py         variables that are arrays, as one vector
      substeps.py          a count that gives the steps between the times of a grid
      simulator_states.py  the states in its result, with evidence.py where they are in doubt
      simulator_starts.py  the start from which they set out, and whether a row holds it
      one_start.py         whether x0 takes the start of x alone
      counts.py            whether a count means steps or paths, and a call one step or a run
      rates.py             the same again, where a rate such as steps_per_year sets the step
    as_it_runs.py        3. it can only be run as it is
      run_values.py        the values and the length of that run
      holders_of_paths.py  the paths in its result, and own_times.py their times
      repeating.py         that run as a candidate
      run_reader.py        its paths as a recording, if they prove to be the states
    lifted.py            all three again, with arrays in place of numbers
    search_by_use.py     all that again, with guesses for parameters whose names say nothing
      blanks.py            stand-ins that show what the code does with such a parameter
      controls.py          an array that a solver only hands on to f
      unnamed.py           the roles that suit that use, and the tests of a guess
    hidden_states.py     the local variables to read, where a function returns no states
    optional_clock.py    the other ways to call it, where its clock has optional parameters

From a reading to a candidate
    batching.py          code for one path as code for many
    solving.py           any inputs as a run that the code can take
    candidate.py         that as a candidate, with the traits of traits.py
    fastest.py           a whole batch in one call, if trial_inputs.py show that it changes nothing
    hidden_loop.py       whether what seems a single step is a loop, and a batch a loop over paths
    clock.py             the time of each state, by solver_clock.py or simulator_clock.py
      step_numbers.py      whether a returned 0, 1, 2 is meant as those times
    assembly.py          all these steps in order
"""
