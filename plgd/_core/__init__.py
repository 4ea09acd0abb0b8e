"""What every layer shares: the protocols, vector arithmetic, counted oracle and run monitor."""
