"""From a file, as its author saved it, to named columns."""
