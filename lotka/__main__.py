"""`python -m lotka` is the `lotka` command."""

from lotka.cli.app import main

if __name__ == "__main__":
    main()
