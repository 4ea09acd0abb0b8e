"""The yardstick. Traces hold facts, this package judges them, and the rest only shows that.

Three questions are kept apart: how fast a solver gets there (`progress`, `intervals`, `profiles`),
how good the returned point is (`optimum`), and whether its stop was honest (`stops`).
"""
