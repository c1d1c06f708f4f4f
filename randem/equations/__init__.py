"""Equations dX = f(t, X) dt + g(t, X) dW: their diffusions, and the series of their solutions."""
