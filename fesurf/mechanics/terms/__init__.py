"""The built-in terms. Each piece of mechanics is written here once, as an energy."""
