"""The row-column speller, and how it learns in use."""
