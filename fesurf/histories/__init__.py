"""From a model to the rows of its history in time. Importing its modules loads DOLFINx."""
