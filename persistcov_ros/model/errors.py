"""The errors that are for the user to mend."""


class BadInput(Exception):
    """Its text names the file, the place and the fix. Commands print it and exit with 2."""


class SetupError(Exception):
    """This machine lacks something. Its text says how to get it; commands exit with 1."""
