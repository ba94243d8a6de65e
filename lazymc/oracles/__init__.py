"""Cross-validation against Spot and SPIN. Checking never needs either."""
