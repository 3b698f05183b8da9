"""`fesurf onset`: where and how the uniform state loses stability, with no branch traced."""
