"""`python -m jaxplan`."""

from jaxplan.cli import main

if __name__ == "__main__":
    main()
