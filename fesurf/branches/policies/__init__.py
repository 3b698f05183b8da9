"""What a tracer is told about the branches of a cylinder, and where those end."""
