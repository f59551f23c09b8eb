"""The keys and types of every command's JSON, one module per command.

The code that builds a document and the code that reads one are both checked against these.
"""
