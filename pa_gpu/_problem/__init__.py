"""A problem as the user states it, checked: variables, relations and options."""
