"""The public functions. They look a signal up by its name, and call the layers below."""
