"""The programs that the rules run."""
