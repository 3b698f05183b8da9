"""What the studies return: plain values, in SI if the case has units."""
