"""One model of each cell: where it is empty, where it is full, and how it drifts.

`recorder` folds polls into `evidence`, and `fit` reads every figure from that.
docs/method.md has the method.
"""
