"""Judges observations. A check lives in the file that is named after the start of its id."""
