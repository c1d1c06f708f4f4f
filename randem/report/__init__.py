"""Results as terminal text, JSON, JUnit XML, Markdown and HTML, and as a paper's figure and table.

Each format is a function of a result alone. The sentences are written once, in `text.py` and
`order_text.py`, so that all formats say the same. Names and messages may hold anything that a user
wrote, and each format keeps them as text.

    files.py           refuses a file that cannot be written, and writes the others whole
    escaping.py        users' text, made safe for a terminal or a spreadsheet

The result of a check:

    commands.py        the commands that it offers to paste
    text.py            its sentences, and its layout in a terminal
    junit.py           for a CI server
    markdown.py        for a CI job's summary
    stored.py          JSON, which `schema.json` describes, and which `randem replay` reads back
    html.py            a page from `templates/`, also for measured orders
    panels.py          which plots that page shows, with their captions
    plots.py           draws them

Measured orders, from `order`, `compare` and `fit`:

    order_text.py      their sentences, and their layout in a terminal
    order_data.py      as plain data, for JSON and for the two below
    figure.py          `--figure`
    table.py           `--table`, with the escaping of `latex.py`
    curves.py          the plots of their page

The result of `identify`:

    identity.py        a solver's calculus and orders
    coefficients.py    a simulator's drift and covariance
"""
