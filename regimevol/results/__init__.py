"""Result records, and how they are stored."""
