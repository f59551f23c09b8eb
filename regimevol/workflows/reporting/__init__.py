"""How `report` gathers its material."""
