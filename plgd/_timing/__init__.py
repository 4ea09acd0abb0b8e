"""Times a study's runs side by side, once all are solved. docs/timing.md explains the method.

In each round every cell has one short turn, so that all meet the same load on the machine.
`turns` decides what a cell repeats in its turn, and `timer` runs the rounds.
"""
