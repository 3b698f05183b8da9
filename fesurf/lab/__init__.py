"""A laboratory's files. Every cell of a table is either used, or named as left out."""
