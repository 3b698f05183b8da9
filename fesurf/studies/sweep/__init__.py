"""`fesurf sweep`: one run for each value of a key, or for each point of a grid."""
