"""Step 2: from the text of a cell or heading to a number, an instant or a meaning."""
