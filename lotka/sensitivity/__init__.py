"""The derivatives of a model's quantities: by a parameter, and by age."""
