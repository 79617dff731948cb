"""`python -m perceptlab`."""

from perceptlab.cli import main

if __name__ == "__main__":
    main()
