"""The finite elements in time: the static energy and forms, with viscous and inertial terms."""
