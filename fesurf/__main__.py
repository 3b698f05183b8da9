"""`python -m fesurf`."""

from fesurf.cli import main

main()
