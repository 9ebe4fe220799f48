"""The formats in which a line is a row of fields, and nothing is quoted."""
