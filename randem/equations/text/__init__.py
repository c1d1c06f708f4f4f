"""Equations as people type them: dS = mu S dt + sigma S dW. The text is never run as Python.

One grammar reads plain text, Unicode and LaTeX. It treats dt, dW and dN as ordinary symbols, so the
right side of dX = ... is one expression, which must be linear in them. The coefficient of dt is the
drift, that of each dW is a column of the diffusion, and that of a counter dN is a jump.

From the text to its statements:

    spelling.py       rewrites Unicode and LaTeX in plain letters, each of which keeps its place
    tokens.py         cuts those into names, numbers and signs
    lines.py          finds where each statement ends
    statements.py     sorts the statements by what they state
    noises.py         decides which tokens are noises

From one side of a statement to a SymPy expression:

    elementary.py     the functions that a text may use
    cursor.py         the place that has been reached among the tokens
    names.py          whether a name is a variable, a parameter, a function or a product
    parser.py         the grammar
    abbreviations.py  writes out names that other statements define

From the statements to the equation:

    parsed.py         the result
    changes.py        dX = ...
    correlations.py   dW1 dW2 = rho dt, and the independent noises behind it
    jumps.py          dN ~ Poisson(rate dt), and the laws of the sizes
    domains.py        while X < L
    system.py         puts those together. Its `parse` is the way in

From the equation to its uses:

    printing.py       the equation as it was understood, in plain text
    mathml.py         that text, typeset for a browser
    formula.py        f, g and their exact derivatives, as functions of (t, x)
    numeric.py        f and g where there are arrays or functions of the user's
    user_function.py  calls such a function, for all states at once if it allows that
    smooth.py         a stand-in for a function that the user did not give

SymPy is slow to load. So spelling.py, tokens.py and smooth.py do without it, and formula.py imports
it only inside the functions that need it.
"""
