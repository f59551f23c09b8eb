"""The sheets of an Excel or OpenDocument workbook, as grids of text, and the choice among them."""
