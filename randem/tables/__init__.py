"""Reads tables of steps and errors as people save them, and refuses what it would have to guess.

A file becomes lines of cells. The header and the rows are found among those, and the header's names
say which columns hold the steps and the errors. Only then are the cells of those columns read as
numbers, so that a column which is ignored may hold anything.

    numerals.py   numbers as people spell them
    text.py       from a file to lines of cells
    latex.py      a LaTeX tabular, as such lines
    columns.py    what a column's name says that it holds
    header.py     which line is the header, and what its names are
    layout.py     which lines are the rows
    choosing.py   which columns hold the steps, the errors and the standard errors
    steps.py      the steps of each row, from counts or from sizes
    reading.py    the way in, from a file to its series of errors

numerals.py and text.py serve tables of any kind. `recorded` uses those two, and also the patterns
for units, words and totals from columns.py, header.py and layout.py.
"""
