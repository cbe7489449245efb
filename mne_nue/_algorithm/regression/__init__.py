"""The greedy embedding with a least-squares predictor; doc/method.rst defines it."""
