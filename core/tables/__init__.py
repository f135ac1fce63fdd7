"""Tables as people keep them: delimited text, and the values in its cells."""
