"""`fesurf onset`: where and how the uniform state gives way, with no branch traced."""
