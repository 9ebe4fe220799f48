"""Reading a sentence a word at a time."""
