"""The stability of uniform states against the waves cos mΘ cos kZ with m ≥ 1."""
