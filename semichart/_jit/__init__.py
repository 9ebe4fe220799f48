"""Running one source two ways: as plain Python, or compiled by Numba.

Nothing here knows about parsing. Importing this package does not import Numba.
"""
