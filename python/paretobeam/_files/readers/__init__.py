"""What the files of other tools hold, one format to a module."""
