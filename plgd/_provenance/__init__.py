"""What a result was made from (code, packages and files), and whether that has changed since."""
