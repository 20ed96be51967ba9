"""The methods, a folder for each family. `registry` names them, and `start` is what they share."""
