"""CKY and its outside pass. Start with `recurrence.py`."""
