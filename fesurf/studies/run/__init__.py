"""`fesurf run`: from a case to its traced branch."""
