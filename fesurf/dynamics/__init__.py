"""Time integration: the initial state, the steps, their rows and their error."""

import fesurf.fenicsx  # noqa: F401
