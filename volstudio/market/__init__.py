"""Quotes, expiry times, forwards, screening, and arbitrage checks and repair of quotes."""
