"""Turns whatever holds recorded paths into one value, a `Recording`.

A source is first taken apart into arrays of states and, perhaps, their times. The axes of those
arrays are then found from the data alone. Nothing here knows the equation beyond the names of its
variables, so no reading can be chosen because it would pass. What stays in doubt is refused.

    recording.py    the result
    reading.py      the way in, from a source to its recording

What all sources share:

    stored.py       arrays that are read a block at a time, and what a source was found to hold
    names.py        what the name of an entry or a column says
    grids.py        even grids of times, as they look after rounding
    time_options.py what --bind says of the times
    times.py        the times, from the source and from --bind
    repeats.py      times that repeat: runs that follow each other, and states that are stored twice
    ragged.py       paths of unequal lengths
    axes.py         which axis holds the paths, which the times and which the variables
    memory.py       whether states are correlated along an axis, as they are in time
    likeness.py     whether the entries of a further axis move alike, as more paths would
    margins.py      rows and columns that count or time the states, and are no paths
    stacked.py      finds such margins on the edges of a 2-D array
    unnamed_keys.py finds times that repeat, and numbers of paths, in columns without names

Arrays:

    entries.py      arrays, tuples and dicts
    archives.py     .npy and .npz files

Tables:

    sheets.py       a table of numbers with names
    frames.py       from a DataFrame to a sheet
    delimited.py    from a text file to a sheet, with the next four files
    row_format.py   how its rows are written
    headers.py      which of its lines is the header
    cells.py        its rows as numbers
    empty_cells.py  whether its empty rows are left over, or are states that were lost
    named.py        a sheet whose columns are variables
    wide.py         a sheet whose columns or rows are paths
    numbering.py    whether its first line, such as 0,1,2, is a header or the start
"""

from randem.recorded.reading import holds_paths, read
from randem.recorded.recording import Recording
from randem.recorded.time_options import OPTIONS
