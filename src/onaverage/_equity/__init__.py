"""Black-Scholes and Gaussian rates, both as weighted sums of lognormals."""
