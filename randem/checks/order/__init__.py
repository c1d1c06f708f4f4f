"""The checks `order.*`: on rough drifts, from the series of a step, and by simulation."""
