"""`python -m ecdcompiler`, for machines whose scripts folder is not on the path."""

from ecdcompiler.cli import main

if __name__ == "__main__":
    main()
