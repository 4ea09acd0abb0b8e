"""What concerns the paper alone: its printed tables, their errata, and the audit of its theorems."""
