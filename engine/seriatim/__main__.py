"""`python -m seriatim`, for machines where the script is not on the path."""

from seriatim.cli import main

main()
