"""Summaries, tables, figures and the page. It reads stored results, and runs no solver."""
