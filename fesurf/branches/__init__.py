"""From a model to the rows of its branch: following, switching, recording and resuming."""
