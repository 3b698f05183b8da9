"""The studies: each puts the parts together and returns a result."""
