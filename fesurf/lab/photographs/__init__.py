"""From a photograph to the outline of its specimen. All lengths in here are in pixels."""
