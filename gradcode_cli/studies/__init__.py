"""Questions that are answered at once, with no stored results: attack, design and verify."""
