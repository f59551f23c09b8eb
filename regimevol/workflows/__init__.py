"""One function per command: the public Python API. `regimevol/__init__.py` lists the public names."""
