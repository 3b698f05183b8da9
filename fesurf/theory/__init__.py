"""Uniform states, Maxwell coexistence and exact linear stability."""
