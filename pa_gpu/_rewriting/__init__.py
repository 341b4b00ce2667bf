"""Other graphs with the same meaning: a model's normal form, and the forms that enclose it more tightly."""
