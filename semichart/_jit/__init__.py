"""Running one source two ways: as plain Python, or as machine code.

Nothing here knows about parsing. Only `translate.py` imports Numba and only `compiler.py` loads
machine code, each when it is first needed. If either fails, `Engine` goes on in Python.
"""
