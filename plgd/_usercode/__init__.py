"""Turns a function in a user's file into an ordinary problem, noise model or solver."""
