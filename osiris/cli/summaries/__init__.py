"""What each command prints for people, in a function that has the name of the command's own."""
