"""What every layer shares: contracts, arithmetic, the counted oracle and the one loop."""
