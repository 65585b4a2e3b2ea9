"""The memetic method: prices, each asset's best reply to them, and the population search that they guide."""
