"""`fesurf evolve`: the specimen in time, from rest at the start of its loading."""
