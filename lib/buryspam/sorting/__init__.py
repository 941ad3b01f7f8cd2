"""--sort: moves stored mail by its verdict. The rules are the same on disk and on a server.

`session` opens what a run needs, `run` reports what it sees to the observer, `sorter` judges, and `moves` moves.
"""
