"""--sort: moves stored mail by its verdict. The rules are the same on disk and on a server.

`session` opens what a run needs, `watch` follows the spam folders, `sorter` judges, and `moves` moves. They know a
store only as a `folder.SortFolder`, and report what they see to `learning.observer`.
"""
