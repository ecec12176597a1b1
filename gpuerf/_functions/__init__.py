"""What can be asked. A module of a family declares each of its functions once."""
