"""Runs a function as its user does, and at other steps, to tell a bias from a fault."""
