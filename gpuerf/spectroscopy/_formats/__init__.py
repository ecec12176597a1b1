"""A reader for each file format, and the text and numbers that they share."""
