"""A study: its config, its grid of jobs, and the files that it stores."""
