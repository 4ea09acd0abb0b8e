"""Shows a study's results and verdicts as tables, figures and a page. It decides nothing."""
