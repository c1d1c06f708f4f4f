"""Reads tables of steps and errors as people save them. `reading` is the way in."""
