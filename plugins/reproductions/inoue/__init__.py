"""The claims of Inoue, Sasaki and Washio (2012)."""
