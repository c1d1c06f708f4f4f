"""Do these paths solve the equation? It takes only the paths and their times.

X solves dX = f dt + g dW exactly when, for each smooth phi,

    phi(X_t) - integral of L phi(X_s) ds,    with L = d/dt + f . grad + (g g^T : Hessian) / 2,

is a martingale (Stroock and Varadhan's martingale problem). With phi = x and x x^T, and weights
that are known before each step, that tests the drift and the covariance wherever and whenever the
paths go. docs/whole-runs.md teaches the method.
"""
