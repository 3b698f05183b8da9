"""One potential energy in UFL: kinematics, terms, and the problem that is derived from them."""

import fesurf.fenicsx  # noqa: F401
