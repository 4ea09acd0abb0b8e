"""What concerns the paper alone: its printed tables, their errata, and its theorems."""
