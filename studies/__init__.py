"""Long simulation studies. `make study-NAME` runs the module NAME."""
