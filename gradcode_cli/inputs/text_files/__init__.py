"""What matrix, data and trace files share: unpacking, splitting text, and reading numbers."""
