"""What a candidate's outputs reveal. Only this package knows how a candidate can be called."""
