"""Terms and rules, and their text."""
