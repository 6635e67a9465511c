"""The proof that every part of a typed formula has a real value."""
