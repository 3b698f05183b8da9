"""The finite elements of a body: its equations, their solution, and its error."""
