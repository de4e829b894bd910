"""``python -m afeg``."""

from afeg.cli.main import main

if __name__ == "__main__":
    main()
