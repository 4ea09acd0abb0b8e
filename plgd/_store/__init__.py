"""Every stored format: its records, its columns, and how earlier versions are read."""
