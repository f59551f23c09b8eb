"""Checks JSON against the package's document types."""

from importlib import import_module

from regimevol.results.shapes import faults


def type_of(command):
    return getattr(import_module(f"regimevol.documents.{command}"), f"{command.title()}Document")


def document_faults(document):
    return faults(document, type_of(document["command"]))
